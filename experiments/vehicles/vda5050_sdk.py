"""The vehicles of vda5050-sdk, with its own executor: python vda5050_sdk.py PORT SITE.json TIME_SCALE."""

import asyncio
import json
import sys
from pathlib import Path

from vda5050 import VehicleClient, VehicleConfig
from vda5050.client.agv.executor import OrderExecutor

PORT, SITE, SCALE = sys.argv[1], json.loads(Path(sys.argv[2]).read_text()), float(sys.argv[3])


async def vehicle(number: int, place: str) -> None:
    """The library accepts orders, and leaves it to us to hand them to the executor in turn."""
    config = VehicleConfig(manufacturer="agvgym", serial_number=f"AGV-{number}", broker_url=f"mqtt://127.0.0.1:{PORT}")
    async with VehicleClient(config) as client:
        node, orders = next(node for node in SITE["nodes"] if node["name"] == place), asyncio.Queue()
        client.publisher.init_position(x=node["x"], y=node["y"], theta=0, map_id="site", last_node_id=place)
        executor = OrderExecutor(client.publisher, node_delay=2 / SCALE, action_delay=6 / SCALE)
        client.on_order(orders.put_nowait)
        while True:
            await executor.run(await orders.get())


async def main() -> None:
    await asyncio.gather(*(vehicle(*pair) for pair in enumerate(SITE["parking"][: SITE["vehicles"]])))


asyncio.run(main())
