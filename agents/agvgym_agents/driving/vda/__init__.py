"""VDA 5050 over MQTT, as both sides speak it."""
