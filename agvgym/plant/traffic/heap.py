"""A binary heap of labels, least key first. The caller keeps its size."""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import Index, Records


@inline
def push(heap: Records, size: int, key: float, label: int) -> None:
    while size and heap[Index((size - 1) >> 1)].key > key:
        heap[Index(size)] = heap[Index((size - 1) >> 1)]
        size = (size - 1) >> 1
    heap[Index(size)].key, heap[Index(size)].label = key, label


@inline
def pop(heap: Records, size: int) -> int:
    least, key, label, hole = heap[0].label, heap[Index(size - 1)].key, heap[Index(size - 1)].label, 0
    while 2 * hole + 2 < size:
        child = 2 * hole + 1
        child += heap[Index(child + 1)].key < heap[Index(child)].key
        if key <= heap[Index(child)].key:
            break
        heap[Index(hole)] = heap[Index(child)]
        hole = child
    heap[Index(hole)].key, heap[Index(hole)].label = key, label
    return least
