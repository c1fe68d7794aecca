"""The draws of Python's `random.Random` in compiled code, so that a seed gives the same instance in both.

The state has `SIZE` whole numbers: those of the Mersenne Twister (Matsumoto and Nishimura 1998), and a position.
"""

from typing import Any

import numpy as np

from agvgym.core.jit import inline, routine

_WORDS, _MASK = 624, 0xFFFFFFFF
SIZE = _WORDS + 1


@routine
def seed(state: np.ndarray, numerator: int) -> None:
    """As `Random(numerator / 2**53)`."""
    key, at = numerator << 8, 1  # the hash of that number
    state[0], state[_WORDS] = 19650218, 0
    for word in range(1, _WORDS):
        state[word] = (1812433253 * (state[word - 1] ^ state[word - 1] >> 30) + word) & _MASK
    for turn in range(2 * _WORDS - 1):
        mixed = state[at - 1] ^ state[at - 1] >> 30
        if turn < _WORDS:
            half = turn % 2 if key > _MASK else 0
            state[at] = ((state[at] ^ mixed * 1664525) + (key >> 32 * half & _MASK) + half) & _MASK
        else:
            state[at] = ((state[at] ^ mixed * 1566083941) - at) & _MASK
        at += 1
        if at == _WORDS:
            state[0], at = state[_WORDS - 1], 1
    state[0] = 0x80000000


@routine
def _word(state: np.ndarray) -> int:
    at = state[_WORDS]
    following = state[_WORDS] = (at + 1) % _WORDS
    joined = state[at] & 0x80000000 | state[following] & 0x7FFFFFFF
    word = state[at] = state[(at + 397) % _WORDS] ^ joined >> 1 ^ (joined & 1) * 0x9908B0DF
    word ^= word >> 11
    word ^= word << 7 & 0x9D2C5680
    word ^= word << 15 & 0xEFC60000
    return word ^ word >> 18


@inline
def random(state: np.ndarray) -> float:
    high = _word(state) >> 5
    return (high * 2**26 + (_word(state) >> 6)) / 2**53


@routine
def randrange(state: np.ndarray, limit: int) -> int:
    bits, number = 1, limit
    while limit >> bits:
        bits += 1
    while number >= limit:
        number = _word(state) >> 32 - bits
    return number


@inline
def randint(state: np.ndarray, ends: Any) -> int:
    return int(ends[0]) + randrange(state, int(ends[1] - ends[0]) + 1)


@routine
def sample(state: np.ndarray, size: int, chosen: np.ndarray, pool: np.ndarray) -> None:
    """Fill `chosen` with `sample(range(size), len(chosen))`. `pool` is scratch space of that size."""
    table = 1
    while table < 3 * len(chosen):
        table *= 4
    for number in range(size):
        pool[number] = number
    for turn in range(len(chosen)):
        if size <= 21 + table * (len(chosen) > 5):
            number = randrange(state, size - turn)
            chosen[turn], pool[number] = pool[number], pool[size - turn - 1]
        else:
            number = randrange(state, size)
            while pool[number] < 0:
                number = randrange(state, size)
            chosen[turn], pool[number] = number, -1
