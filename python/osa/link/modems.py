"""The modems by name, as `link.modem` and the blocks' `modem` give it."""

from ..errors import require_choice
from .modem import Modem
from .qpsk import CodedModem, PlainModem

MODEMS: dict[str, Modem] = {"plain": PlainModem(), "coded": CodedModem()}


def find_modem(name: str) -> Modem:
    require_choice("modem", name, MODEMS)
    return MODEMS[name]
