"""Checks for text that is not the factor it seems: misread numbers, and look-alike levels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection

from glmkit.errors import DataError, DataWarning
from glmkit.formula.columns import mention
from glmkit.formula.syntax import quote_name

_NUMBER = (
    r"[-+\u2212]?[$€£¥]?\s?(?:[0-9]+(?:[.,' \xa0\u202f][0-9]+)*\.?|[.,][0-9]+)"
    r"(?:[eE][-+]?[0-9]+)?\s?[%$€£¥]?|[-+]?[Ii]nf"
)
_MISSING = frozenset(["", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "missing", *".-?"])
# With this many distinct numbers, a few stray words such as "<5" don't make a column a factor.
_MANY_NUMBERS = 10
# Dates, times and amounts, such as 2024-01-31, 1/31/2024 9:30, 31 Jan 2024, 12 kg and (1,200).
_MEASUREMENT = (
    r"[0-9]{1,4}([-/.])\w{1,3}\1[0-9]{1,4}(?:[T ].*)?|[0-9]{1,2}:[0-9]{2}.*"
    r"|(?:\w+, )?(?:[0-9]{1,2}\w{0,2}\.? [^\W\d]+|[^\W\d]+\.? [0-9]{1,2}\w{0,2})[.,]? [0-9]{4}.*"
    r"|(?:[A-Z]{3} |[(<>~'])?[-+\u2212]?[$€£¥]?\d[\d.,'\s]*[^\d\s]{0,6}"
)
# A few doses or dates make an ordinary factor.
_MANY_MEASUREMENTS = 50
# Spaces, control characters and marks of no width.
_INVISIBLE = r"[\s\x00-\x1f\xad\u200b-\u200f\u2060\ufeff]"


def misread_numbers(name: str, values: Collection[str]) -> DataError | None:
    """The error for a String column whose distinct values are, on the evidence, numbers."""
    numbers, markers, words = list[str](), list[str](), list[str]()
    for value in sorted(values):
        bare = value.strip()
        others = markers if bare.lower() in _MISSING else words
        (numbers if re.fullmatch(_NUMBER, bare) else others).append(value)
    if not numbers or (words and len(numbers) < max(_MANY_NUMBERS, 4 * len(words))):
        return None
    column = f"pl.col({_literal(name)})"
    findings = [
        (marker, f"Read the file with null_values={_literal(marker)}") for marker in markers[:1]
    ]
    findings += [
        (word, f"Mend such values, or use {column}.cast(pl.Float64, strict=False)")
        for word in words[:1]
    ]
    for pattern, cure in (
        (r"[%$€£¥]", f'Use {column}.str.strip_chars("%$€£¥ ").cast(pl.Float64)'),
        (
            ",",
            "Read the file with decimal_comma=True, or if commas separate thousands use "
            f'{column}.str.replace_all(",", "").cast(pl.Float64)',
        ),
        (r"^\s|\s$", f"Use {column}.str.strip_chars().cast(pl.Float64)"),
        (
            r"[0-9]['\s][0-9]+$|\..*\.|\u2212",
            f"Mend its separators and signs with {column}.str.replace_all, and cast it to numbers",
        ),
    ):
        findings += [(number, cure) for number in numbers if re.search(pattern, number)][:1]
    # The value that made it text may be in a row that was dropped, such as a line of units.
    findings = findings or [(numbers[0], f"Use {column}.cast(pl.Float64, strict=False)")]
    examples = " and ".join(dict.fromkeys(_literal(example) for example, _ in findings))
    return DataError(
        f"Column `{name}` looks like numbers that were read as text: it holds {examples}. "
        + "".join(f"{cure}. " for _, cure in findings)
        + f"If it is a factor, write factor({quote_name(name)})."
    )


def doubtful_text(name: str, values: Collection[str]) -> list[DataWarning]:
    """Warnings about a String column that may not have been meant as the factor that it is."""
    keep = f"To keep it as it is, write factor({quote_name(name)})."
    warnings = []
    if marker := next((value for value in ("NA", "#N/A", "NaN", "NULL") if value in values), None):
        warnings.append(
            DataWarning(
                f"Column `{name}` has the level {_literal(marker)}, which is fitted like any "
                f"other. If it means missing, read the file with null_values={_literal(marker)}. "
                + keep
            )
        )
    if len(values) >= _MANY_MEASUREMENTS:
        found = [value for value in values if re.fullmatch(_MEASUREMENT, value.strip())]
        if len(found) >= 0.8 * len(values):
            warnings.append(
                DataWarning(
                    f"Column `{name}` is text, so it is fitted as a factor of {len(values):,} "
                    f"levels, but values such as {_literal(min(found))} look like dates or "
                    "amounts. Read the file with try_parse_dates=True, or convert the column. "
                    + keep
                )
            )
    return warnings


def doubtful_levels(label: str, levels: Collection[str]) -> list[DataWarning]:
    """Warnings of levels that are empty, or that look like spellings of one value."""
    groups: defaultdict[str, list[str]] = defaultdict(list)
    invisible = re.compile(_INVISIBLE)
    for level in levels:
        bare = invisible.sub("", unicodedata.normalize("NFKC", level).casefold())
        # A lone full stop is not the empty level.
        groups[bare.removesuffix(".") or bare].append(level)
    warnings = []
    if "" in groups:
        warnings.append(
            DataWarning(
                f"{mention(label)} has the empty level {_literal(groups[''][0])}, which is fitted "
                "like any other. If it means missing, replace it with null."
            )
        )
    alike = [" and ".join(map(_literal, group)) for group in groups.values() if len(group) > 1]
    if alike:
        warnings.append(
            DataWarning(
                f"{mention(label)} has levels that differ only in case, spaces, Unicode form or a "
                "final full stop: "
                f"{'; '.join(alike[:10])}{'; ...' if len(alike) > 10 else ''}. They are fitted "
                "separately. If they are the same, merge them, as with str.strip_chars(), "
                'str.to_lowercase(), str.normalize() or str.strip_suffix(".").'
            )
        )
    return warnings


def _literal(text: str) -> str:
    return '"' + repr(text)[1:-1] + '"'
