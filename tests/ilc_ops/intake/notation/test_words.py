from ilc_ops.intake.notation.words import _WORDS, plain


def words_in(entry):
    if isinstance(entry, str):
        return [entry]
    return [
        word for each in (entry.values() if isinstance(entry, dict) else entry) for word in words_in(each)
    ]


def test_every_word_is_in_the_form_that_a_heading_is_brought_to():
    """One with an accent or a capital would never match."""
    words = words_in({name: entry for name, entry in _WORDS.items() if name not in ("nulls", "limit_flags")})
    assert len(words) > 500
    assert [word for word in words if plain(word) != word] == []
