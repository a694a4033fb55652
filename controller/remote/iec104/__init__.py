"""An IEC 60870-5-104 controlled station: `apci` carries, `asdu` encodes, `station` answers."""
