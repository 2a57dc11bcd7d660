"""Typesets a parsed formula as MathML, which a browser shows with no script and no network."""

import re
import unicodedata
from html import escape

from lotproof.models.formulas.evaluation import Part

from ..words import printable

_SUM, _PRODUCT, _FRACTION, _ATOM = range(4)
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi "
    "chi psi omega"
)
_SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "==": "=", "<": "&lt;", ">": "&gt;"}
_FENCES = {"abs": "||", "ceil": "⌈⌉", "floor": "⌊⌋"}
_NAMES = {"log": "ln", "minimum": "min", "maximum": "max", "normal_pdf": "φ", "normal_cdf": "Φ"}
_NAMES |= {"normal_loss": "ψ"}


def math(*pieces: str) -> str:
    return f'<math displaystyle="true">{"".join(pieces)}</math>'


def sign(word: str) -> str:
    return f"<mo>{_SIGNS.get(word, word)}</mo>"


def name(word: str) -> str:
    """A Greek letter by its name, and what follows a letter as its subscript: theta0, t1, cd."""
    found = re.fullmatch(rf"({_GREEK.replace(' ', '|')}|[^\W\d_])_?(\d+|\w{{1,2}})?", word)
    if not found:
        return f'<mi mathvariant="normal">{escape(printable(word))}</mi>'
    base, below = found.groups()
    if len(base) > 1:
        base = unicodedata.lookup(f"GREEK SMALL LETTER {base.replace('lambda', 'lamda')}")
    below = unicodedata.normalize("NFKC", below or "")
    return f"<msub><mi>{base}</mi><mi>{below}</mi></msub>" if below else f"<mi>{base}</mi>"


def call(function: str, arguments: list[str]) -> str:
    return f"<mrow>{function}{_fenced('<mo>,</mo>'.join(arguments))}</mrow>"


def typeset(part: Part, at_least: int = _SUM) -> str:
    """With brackets, if it binds less tightly than `at_least`."""
    inner, binding = _typeset(part)
    return _fenced(inner) if binding < at_least else f"<mrow>{inner}</mrow>"


def terms(part: Part) -> list[str]:
    """A sum as its terms, each after its sign, so that a long one can be broken across lines."""
    if part.kind != "sign" or part.word not in ("+", "-"):
        return [typeset(part)]
    joint = f'<mo form="infix">{_SIGNS.get(part.word, part.word)}</mo>'
    return [*terms(part.parts[0]), joint + _after_sign(part.parts[1])]


def _typeset(part: Part) -> tuple[str, int]:
    if part.kind == "number":
        digits, _, power = part.word.lower().partition("e")
        if not power:
            return f"<mn>{digits}</mn>", _ATOM
        exponent = str(int(power)).replace("-", "−")
        return f"<mn>{digits}</mn><mo>×</mo><msup><mn>10</mn><mn>{exponent}</mn></msup>", _PRODUCT
    if part.kind == "name":
        return name(part.word), _ATOM
    return _operation(part) if part.kind == "sign" else _function(part)


def _operation(part: Part) -> tuple[str, int]:
    first, last = part.parts[0], part.parts[-1]
    match part.word:
        case "+x":
            return _typeset(first)
        case "-x":
            return sign("-") + _after_sign(first), _PRODUCT
        case "*":
            left = typeset(first, _ATOM if _reaches_right(first) else _PRODUCT)
            return left + "<mo>·</mo>" + _after_sign(last), _PRODUCT
        case "/":
            return f"<mfrac>{typeset(first)}{typeset(last)}</mfrac>", _FRACTION
        case "^":
            return f"<msup>{typeset(first, _ATOM)}{typeset(last)}</msup>", _FRACTION
        case "+" | "-":
            return typeset(first) + sign(part.word) + _after_sign(last), _SUM
    return typeset(first) + sign(part.word) + typeset(last), _SUM


def _function(part: Part) -> tuple[str, int]:
    args = [typeset(each) for each in part.parts]
    match part.word:
        case "sqrt":
            return f"<msqrt>{args[0]}</msqrt>", _ATOM
        case "exp":
            return f"<msup><mi>e</mi>{args[0]}</msup>", _FRACTION
        case "integral":
            body = typeset(part.parts[0], _PRODUCT)
            by = f'<mspace width="0.2em"/><mi mathvariant="normal">d</mi>{args[1]}'
            return f"<msubsup><mo>∫</mo>{args[2]}{args[3]}</msubsup>{body}{by}", _PRODUCT
        case "sum":
            ends = f"<mrow>{args[1]}<mo>=</mo>{args[2]}</mrow>{args[3]}"
            return (
                f"<munderover><mo>∑</mo>{ends}</munderover>{typeset(part.parts[0], _PRODUCT)}",
                _PRODUCT,
            )
        case "expect":
            given = f"<mrow>{args[1]}<mo>∼</mo>{args[2]}</mrow>"
            return (
                f'<msub><mi mathvariant="normal">E</mi>{given}</msub>{_fenced(args[0], "[]")}',
                _ATOM,
            )
        case "where":
            cases = (
                (args[1], f"<mtext>if&nbsp;</mtext>{args[0]}"),
                (args[2], "<mtext>otherwise</mtext>"),
            )
            rows = "".join(
                f"<mtr><mtd>{value}</mtd><mtd>{when}</mtd></mtr>" for value, when in cases
            )
            return f"<mo>{{</mo><mtable>{rows}</mtable>", _SUM
    if part.word in _FENCES:
        return _fenced(args[0], _FENCES[part.word]), _ATOM
    return call(_function_name(part.word), args), _ATOM


def _function_name(word: str) -> str:
    return f"<mi>{_NAMES[word]}</mi>" if word in _NAMES else name(word)


def _after_sign(part: Part) -> str:
    return typeset(part, _ATOM if _starts_with_minus(part) else _PRODUCT)


def _starts_with_minus(part: Part) -> bool:
    return part.kind == "sign" and (
        part.word == "-x" or (part.word == "*" and _starts_with_minus(part.parts[0]))
    )


def _reaches_right(part: Part) -> bool:
    """A factor after a ∑ would seem to be one of its terms."""
    if part.kind == "sign" and part.word in ("*", "-x"):
        return _reaches_right(part.parts[-1])
    return part.kind == "call" and part.word == "sum"


def _fenced(inner: str, fences: str = "()") -> str:
    return f"<mrow><mo>{fences[0]}</mo>{inner}<mo>{fences[1]}</mo></mrow>"
