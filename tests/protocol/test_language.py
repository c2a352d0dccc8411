import ast

from protocol.language import Language
from tests.support.commands import ROOT

INDONESIAN = Language("id")


def sentences(node):
    """Yield those that are neither raised nor docstrings, with a 7 for each value."""
    if isinstance(node, ast.Raise) or (isinstance(node, ast.Expr) and is_text(node.value)):
        return
    if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).endswith("ADVICE"):
        return  # part of an error
    if isinstance(node, ast.Call) and "error" in ast.unparse(node.func).lower():
        return
    if is_text(node) or isinstance(node, ast.JoinedStr):
        parts = getattr(node, "values", [node])
        text = "".join(part.value if is_text(part) else "7" for part in parts).replace("{}", "7")
        if text.endswith((".", "[7]")) and len(text.split()) > 4:
            yield text.replace("7 were left out: 7.", "Bipolar signals were left out: 7.")
        return
    for child in ast.iter_child_nodes(node):
        yield from sentences(child)


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def test_every_warning_about_a_recording_or_a_stream_has_its_indonesian():
    paths = [*(ROOT / "acquisition/formats").rglob("*.py"), ROOT / "acquisition/live/delivery.py"]
    warnings = [text for path in paths for text in sentences(ast.parse(path.read_text("utf-8")))]
    assert len(warnings) > 40
    assert [text for text in warnings if INDONESIAN.filled(text) == text] == []


def test_values_stay_and_phrases_among_them_are_translated():
    assumed = INDONESIAN.filled(
        "The file states no sampling rate; 256 Hz was assumed, as its timestamps give 255.9 "
        "samples a second. If that is wrong, give --rate."
    )
    assert "dianggap 256 Hz, karena cap waktunya menunjukkan 255.9 sampel per detik." in assumed
    left_out = INDONESIAN.filled("Simultaneous cues that contradict were left out: [REST, {a}].")
    assert left_out.endswith("disertakan: [REST, {a}].")
    assert INDONESIAN.filled("Nothing of ours.") == "Nothing of ours."


def test_a_sites_file_keeps_a_text_whose_english_has_changed(tmp_path):
    rest = "since visit {number} the {hemisphere} has become slower against the other ({when})."
    (path := tmp_path / "nl.toml").write_text(f'[text]\n"But {rest}" = "Sinds {{number}}"')
    assert Language(str(path))(f"A setback: {rest}", number=2) == "Sinds 2"
