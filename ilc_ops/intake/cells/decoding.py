"""The encoding of a text file."""

import codecs
import re
from collections.abc import Iterable
from typing import NamedTuple

from ilc_ops.intake.notation.words import FIELDS, MISSING, plain
from ilc_ops.intake.reading import Refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The letters that one language uses together, by code page. On a few words this beats any detector.
_ALPHABETS = {
    "cp1252": ("äöüß", "àâçéèêëîïôùûüœ", "áéíóúñü", "àèéìòù", "áâãàçéêíóôõú", "åäöé", "åæøé"),
    "cp1250": ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž", "äöüß"),
}
_OTHER_PAGES = ("cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "cp950")


class Decoded(NamedTuple):
    """`content` is UTF-8 without a mark. `guess` is a word that another code page would read otherwise."""

    content: bytes
    encoding: str
    guess: str | None = None


def decode(content: bytes, encoding: str | None = None, names: Iterable[str] = ()) -> Decoded:
    """`encoding` is for text that is not Unicode. Known `names` help to choose among code pages."""
    wide = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked(content)
    if wide:
        return Decoded(_recoded(content, wide), wide.upper())
    content = content.removeprefix(codecs.BOM_UTF8)
    if content.isascii():
        return Decoded(content, "UTF-8")
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if encoding:
            return Decoded(_recoded(content, encoding), encoding)
        return _code_page(content, error.start, set(names))
    return Decoded(content, "UTF-8")


def _unmarked(content: bytes) -> str | None:
    even, odd = content[0:400:2], content[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None


def _recoded(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeError:
        message = f"it is not valid {encoding}. Save it again as UTF-8, or correct input.encoding."
        raise Refusal("unknown-encoding", message) from None


def _code_page(content: bytes, first_bad: int, names: set[str]) -> Decoded:
    lines = (
        line for line in content[max(0, first_bad - 200_000) :][:2_000_000].splitlines() if not line.isascii()
    )
    fields = (field for line in lines for field in re.split(rb'[\t;,"]', line) if not field.isascii())
    sample = b"\n".join(list(dict.fromkeys(fields))[:2000])
    row = content.count(b"\n", 0, first_bad) + 1
    as_utf8 = sample.decode(errors="replace")
    if 2 * len(re.findall("[\xa0-\u017f]", as_utf8)) > as_utf8.count("\ufffd"):
        raise Refusal(
            "unknown-encoding", "it mixes UTF-8 with another encoding. Save it again as UTF-8.", row
        )
    readings = {}
    for each in (*_ALPHABETS, *_OTHER_PAGES):
        try:
            readings[each] = sample.decode(each)
        except UnicodeDecodeError:
            continue
    fitting = [page for page, text in readings.items() if _fits(page, text)]
    known = {
        page: sum(_is_known(field, names) for field in text.split("\n")) for page, text in readings.items()
    }
    best = [page for page in readings if known[page] == max(known.values())]
    choices = [page for page in best if page in fitting] or best
    page = choices[0] if len(choices) == 1 or set(choices) & set(fitting) else _detected(sample, choices)
    if page is None:
        message = "its encoding cannot be told. Save it as UTF-8, or set input.encoding."
        raise Refusal("unknown-encoding", message, row)
    words = readings[page].split("\n")
    rivals = [readings[other].split("\n") for other in choices]
    guess = next((word for at, word in enumerate(words) if any(each[at] != word for each in rivals)), None)
    return Decoded(_recoded(content, page), page, guess)


def _is_known(field: str, names: set[str]) -> bool:
    return field.strip() in names or (
        len(words := plain(field.partition(":")[0])) > 3 and (words in FIELDS or words in MISSING)
    )


def _fits(page: str, text: str) -> bool:
    """Whether text in a Latin code page reads like a language of that page."""
    if page not in _ALPHABETS or re.search(r"[^\x00-\x7f]{4}|[^\W\d][¹³¾¼¥£][^\W\d]", text):
        return False
    symbols = set("µ°²³±‰×·–—‘’“”„«»§€®™…º\xa0")
    accents = ({c for c in word if not c.isascii()} - symbols for word in re.split(r"[\s-]", text.lower()))
    return all(any(own <= set(alphabet) for alphabet in _ALPHABETS[page]) for own in accents)


def _detected(sample: bytes, pages: list[str]) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=pages, threshold=0.5).best() if pages else None
    found = codecs.lookup(best.encoding).name if best else None
    return next((page for page in pages if codecs.lookup(page).name == found), None)
