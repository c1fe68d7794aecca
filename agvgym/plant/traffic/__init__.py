"""Keeping vehicles out of each other's way. It knows vehicles, places and times, and nothing of orders.

- `plans.reserve` plans an errand through some stages, around all other plans, and reserves its way.
- `retiming.retime` times all plans anew when a vehicle is held.
- `progress.report` says where a real vehicle is, `progress.keep_up` delays the plans behind those that are late, and
  `progress.grant` tells how far one may drive now.

`pack.lay_out` makes the arrays that these work on.
"""
