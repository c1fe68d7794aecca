// The virtual vehicles of vda-5050-lib: node vda_5050_lib.js PORT SITE.json TIME_SCALE
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const [port, file, scale] = process.argv.slice(2);
const site = JSON.parse(require("fs").readFileSync(file));

site.parking.slice(0, site.vehicles).forEach((place, number) => {
  const { x, y } = site.nodes.find((node) => node.name === place);
  new AgvController(
    { manufacturer: "agvgym", serialNumber: `AGV-${number}` },
    { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl: `mqtt://127.0.0.1:${port}` } },
    { agvAdapterType: VirtualAgvAdapter, publishVisualizationInterval: 0 },
    {
      initialPosition: { mapId: "site", x, y, theta: 0, lastNodeId: place },
      vehicleSpeed: site.speed,
      batteryMaxReach: (site.speed * 3600 * site.battery.capacity) / site.battery.loaded,
      fullBatteryChargeTime: site.battery.capacity / site.battery.charge,
      timeLapse: Number(scale),
      tickRate: 200,
    },
  ).start();
});
