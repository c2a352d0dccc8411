from monitor.messages.envelope import Envelope, Timed
from monitor.messages.public import Status
from monitor.outputs.dashboard.ward_frame import draw_ward
from monitor.outputs.mqtt.ward import Ward

RUNNING = Timed(0, Status("running", None, None, False, True, 0, 0, (), 3000))


def test_the_ward_marks_stale_beds_counts_losses_and_fits_two_hundred():
    now = [0.0]
    ward, beds = Ward(lambda: now[0]), [Envelope(f"b{number}", "live") for number in range(200)]

    def beat(bed, **more):
        ward.take(f"monitor/v1/{bed.bed}/status", bed.seal(RUNNING, 0).line.encode(), **more)

    beat(beds[0], retained=True)
    beat(beds[1])
    assert [bed.stale for bed in ward.state().beds] == [True, False]
    now[0] = 4
    beds[1].seal(RUNNING, 0)
    assert [bed.stale for bed in ward.state().beds] == [True, True]
    for bed in beds:
        beat(bed)
    rows = draw_ward(ward.state(), "broker", 80, 24)
    shown = "".join(segment.text for row in rows for segment in row)
    assert ward.n_lost == 1
    assert all(f"✓{bed.bed} " in shown for bed in beds)
