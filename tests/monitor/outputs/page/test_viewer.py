from monitor.outputs.page.viewer import Drawn, Viewer


def test_a_page_counts_for_a_second_after_the_scene_that_it_drew_was_sent():
    viewer = Viewer()
    first, second = viewer.note_sent(7, now=10.0), viewer.note_sent(8, now=10.5)
    assert not viewer.is_drawing(10.0)
    viewer.note_drawn(Drawn(first))
    assert (viewer.trial, viewer.is_drawing(10.99), viewer.is_drawing(11.0)) == (7, True, False)
    viewer.note_drawn(Drawn(second))
    assert (viewer.trial, viewer.is_drawing(11.0)) == (8, True)


def test_a_hidden_page_and_a_scene_that_was_never_sent_prove_nothing():
    viewer = Viewer()
    for number in (None, 99):
        viewer.note_drawn(Drawn(viewer.note_sent(7, now=10.0)))
        viewer.note_drawn(Drawn(number))
        assert (viewer.trial, viewer.is_drawing(10.0)) == (None, False)
