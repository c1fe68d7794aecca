"""What a virtual vehicle says of itself, in its version's words."""

import cmath
from typing import Any

from agvgym_agents.driving.emulation.vehicle import Vehicle
from agvgym_agents.driving.vda.messages import TIME_SCALE, Message


def state(vehicle: Vehicle, version: str, now: float, scale: float) -> Message:
    body, trouble, point = vehicle.body, vehicle.condition, vehicle.body.motion.at(now)
    position = {
        "x": point.real,
        "y": point.imag,
        "theta": min(max(cmath.phase(body.motion.heading), -3.1415), 3.1415),
        "mapId": body.map,
    }
    actions, instants = (
        [{"actionId": name, "actionStatus": status} for name, status in statuses.items()]
        for statuses in (vehicle.statuses, vehicle.instants)
    )
    errors = [{"errorType": "emulatedFault", "errorLevel": trouble.error}] if trouble.error else []
    if vehicle.warning:
        errors.append({"errorType": "orderError", "errorLevel": "WARNING", "errorDescription": vehicle.warning})
    percent, charging = round(body.percent(now), 3), body.plugged is not None
    shared = {
        "orderId": vehicle.order,
        "orderUpdateId": vehicle.update,
        "lastNodeId": body.node if vehicle.knows_node else "",
        "lastNodeSequenceId": vehicle.sequence,
        "nodeStates": [
            {"nodeId": n.node_id, "sequenceId": n.sequence_id, "released": n.released} for _, n in vehicle.way
        ],
        "edgeStates": [
            {"edgeId": e.edge_id, "sequenceId": e.sequence_id, "released": e.released} for e, _ in vehicle.way
        ],
        "driving": vehicle.is_driving,
        "paused": vehicle.is_paused,
        "operatingMode": trouble.mode if version == "3.0" else trouble.mode.replace("_", ""),
        "loads": [{"loadId": body.load}] if body.load else [],
        "errors": errors,
    }
    if version == "3.0":
        return shared | {
            "actionStates": actions,
            "instantActionStates": instants,
            "mobileRobotPosition": position | {"localized": trouble.mode != "STARTUP"},
            "powerSupply": {"stateOfCharge": percent, "charging": charging},
            "safetyState": {
                "activeEmergencyStop": trouble.emergency.replace("AUTOACK", "NONE"),
                "fieldViolation": trouble.is_blocked,
            },
            "information": [{"infoType": TIME_SCALE, "infoLevel": "INFO", "infoDescriptor": str(scale)}],
        }
    return shared | {
        "actionStates": actions + instants,
        "agvPosition": position | {"positionInitialized": True},
        "batteryState": {"batteryCharge": percent, "charging": charging},
        "safetyState": {"eStop": trouble.emergency, "fieldViolation": trouble.is_blocked},
        "information": [{"infoType": TIME_SCALE, "infoLevel": "INFO", "infoDescription": str(scale)}],
    }


def factsheet(vehicle: Vehicle, version: str) -> Message:
    plant, size, is_third = vehicle.body.plant, vehicle.body.plant.footprint, version == "3.0"

    def worded(**values: tuple[str, Any]) -> Message:
        """By their keys in version 2: the key in version 3, and the value."""
        return {third if is_third else second: value for second, (third, value) in values.items()}

    kinds, acceleration = vehicle.fleet.actions, plant.vehicle.acceleration or 100.0
    scopes = {kinds.pick.type: "NODE", kinds.drop.type: "NODE", kinds.charge.type: "NODE", kinds.unplug.type: "INSTANT"}
    more = {"pauseAllowed": False, "cancelAllowed": False} if is_third else {}
    actions = [{"actionType": kind, "actionScopes": [scope]} | more for kind, scope in scopes.items()]
    fields = (
        "nodes.nodePosition",
        "nodes.nodePosition.allowedDeviationXY",
        "edges.trajectory",
        "edges." + ("maximumSpeed" if is_third else "maxSpeed"),
    )
    navigation = "VIRTUAL_LINE_GUIDED" if plant.vehicle.waits_on_edges else "PHYSICAL_LINE_GUIDED"
    timing = worded(minOrderInterval=("minimumOrderInterval", 0), minStateInterval=("minimumStateInterval", 0))
    return {
        "typeSpecification": {"seriesName": "emulated", "localizationTypes": [], "navigationTypes": [navigation]}
        | worded(
            agvKinematic=("mobileRobotKinematics", "DIFF"),
            agvClass=("mobileRobotClass", "CARRIER"),
            maxLoadMass=("maximumLoadMass", 1000),
        ),
        "physicalParameters": {"length": size.length or size.diameter, "width": size.width or size.diameter}
        | worded(
            speedMin=("minimumSpeed", 0),
            speedMax=("maximumSpeed", plant.speed),
            accelerationMax=("maximumAcceleration", acceleration),
            decelerationMax=("maximumDeceleration", acceleration),
            heightMin=("minimumHeight", 1),
            heightMax=("maximumHeight", 1),
        ),
        "protocolLimits": {"timing": timing}
        | worded(maxStringLens=("maximumStringLengths", {}), maxArrayLens=("maximumArrayLengths", {})),
        "protocolFeatures": {
            "optionalParameters": [{"parameter": f"order.{each}", "support": "SUPPORTED"} for each in fields]
        }
        | worded(agvActions=("mobileRobotActions", actions)),
        "loadSpecification": {},
    } | worded(agvGeometry=("mobileRobotGeometry", {}))


def broken(version: str) -> Message:
    return {"connectionState": "CONNECTION_BROKEN" if version == "3.0" else "CONNECTIONBROKEN"}
