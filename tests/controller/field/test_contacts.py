from controller.field.outbox import Outbox
from hydro.plant.schema.devices import Device

RAISE, LOWER = "g1.gate_raise_command", "g1.gate_lower_command"


def test_a_contact_is_not_sent_on_until_the_device_has_taken_the_others_release():
    points = {name: {"table": "coil", "address": at} for name, at in ((RAISE, 0), (LOWER, 9))}
    outbox = Outbox(
        Device.model_validate({"url": "modbus-tcp://127.0.0.1", "points": points}), 0.02
    )

    def sent(raises, lowers):
        outbox.offer({RAISE: raises, LOWER: lowers}, {}, 0.0, live=True)
        raws, due = outbox.take(0.0)
        outbox.settle(raws, due, {}, 0.0)
        return raws[RAISE], raws[LOWER]

    assert [sent(True, False), sent(True, False)] == [(0, 0), (1, 0)]
    outbox.forget()  # the link fails, and the scans of the pause are never sent
    assert [sent(False, True), sent(False, True)] == [(0, 0), (0, 1)]
