"""What a virtual vehicle says of itself, in its version's words."""

import math

from agvgym_agents.driving.emulation.vehicle import Vehicle
from agvgym_agents.driving.vda.messages import TIME_SCALE, Message


def state(vehicle: Vehicle, version: str, now: float, scale: float) -> Message:
    body, plant = vehicle.body, vehicle.body.plant
    node, (x, y) = plant.nodes[plant.paths.index[body.node]], body.heading or (1, 0)
    position = {"x": node.x, "y": node.y, "theta": math.atan2(y, x), "mapId": node.level or vehicle.fleet.map}
    actions, instants = (
        [{"actionId": name, "actionStatus": status} for name, status in statuses.items()]
        for statuses in (vehicle.statuses, vehicle.instants)
    )
    errors = [{"errorType": "emulatedFault", "errorLevel": "FATAL"}] if vehicle.trouble == "error" else []
    if vehicle.warning:
        errors.append({"errorType": "orderError", "errorLevel": "WARNING", "errorDescription": vehicle.warning})
    percent, charging = round(body.percent(now), 3), body.plugged is not None
    shared = {
        "orderId": vehicle.order,
        "orderUpdateId": vehicle.update,
        "lastNodeId": body.node,
        "lastNodeSequenceId": vehicle.sequence,
        "nodeStates": [
            {"nodeId": n.node_id, "sequenceId": n.sequence_id, "released": n.released} for _, n in vehicle.way
        ],
        "edgeStates": [
            {"edgeId": e.edge_id, "sequenceId": e.sequence_id, "released": e.released} for e, _ in vehicle.way
        ],
        "driving": vehicle.is_driving,
        "paused": vehicle.is_paused,
        "operatingMode": "MANUAL" if vehicle.trouble == "manual" else "AUTOMATIC",
        "loads": [{"loadId": body.load}] if body.load else [],
        "errors": errors,
    }
    if version == "3.0":
        return shared | {
            "actionStates": actions,
            "instantActionStates": instants,
            "mobileRobotPosition": position | {"localized": True},
            "powerSupply": {"stateOfCharge": percent, "charging": charging},
            "safetyState": {"activeEmergencyStop": "NONE", "fieldViolation": False},
            "information": [{"infoType": TIME_SCALE, "infoLevel": "INFO", "infoDescriptor": str(scale)}],
        }
    return shared | {
        "actionStates": actions + instants,
        "agvPosition": position | {"positionInitialized": True},
        "batteryState": {"batteryCharge": percent, "charging": charging},
        "safetyState": {"eStop": "NONE", "fieldViolation": False},
        "information": [{"infoType": TIME_SCALE, "infoLevel": "INFO", "infoDescription": str(scale)}],
    }


def broken(version: str) -> Message:
    return {"connectionState": "CONNECTION_BROKEN" if version == "3.0" else "CONNECTIONBROKEN"}
