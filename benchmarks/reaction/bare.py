"""The baseline: pymodbus's client reads and writes the product's blocks, and decides nothing."""

import asyncio
import struct
import time

from pymodbus.client import AsyncModbusTcpClient

from benchmarks.reaction.plant import BALLAST_KW, CAUSE, EFFECT, from_stdin, take_priority
from hydro.plant import Plant, blocks, signals


async def main(plant: Plant) -> None:
    reads, writes = [], []
    for device in plant.devices.values():
        host, port = device.endpoint
        client = AsyncModbusTcpClient(host, port=port, timeout=1, retries=0)
        await client.connect()
        outputs = [name for name in device.points if signals.is_output(name)]
        reads += [(client, block) for block in blocks.for_reading(device)]
        writes += [(client, block) for block in blocks.for_writing(device, outputs)]
    spans = {name: (b, span) for _, b in reads + writes for name, _, span in b.points}
    (cause_block, cause), (effect_block, effect) = spans[CAUSE], spans[EFFECT]
    writes.sort(key=lambda write: write[1] is not effect_block)
    print("ready", flush=True)
    due_s = time.monotonic()
    while True:
        due_s = max(due_s + plant.scan_s, time.monotonic())
        await asyncio.sleep(due_s - time.monotonic())
        for client, block in reads:
            reply = await client.read_input_registers(block.address, count=block.count)
            if block is cause_block:
                (load_kw,) = struct.unpack(">f", struct.pack(">2H", *reply.registers[cause]))
        for client, block in writes:
            words = [0] * block.count
            if block is effect_block:
                ballast_pct = 100 - 100 * load_kw / BALLAST_KW
                words[effect] = struct.unpack(">2H", struct.pack(">f", ballast_pct))
            await client.write_registers(block.address, words)


if __name__ == "__main__":
    take_priority(40)
    asyncio.run(main(from_stdin()))
