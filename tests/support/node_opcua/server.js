// An OPC UA server that is not ours. Usage: node server.js PORT FOLDER SPARE_NAMESPACES
// It takes only encrypted sessions of one user, from clients in FOLDER/trusted/certs.
const ua = require("node-opcua");

const [port, folder, spare] = process.argv.slice(2);

async function main() {
  const certificates = new ua.OPCUACertificateManager({
    rootFolder: folder,
    automaticallyAcceptUnknownCertificate: false,
  });
  const server = new ua.OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverCertificateManager: certificates,
    userCertificateManager: new ua.OPCUACertificateManager({ rootFolder: `${folder}/users` }),
    securityModes: [ua.MessageSecurityMode.SignAndEncrypt],
    securityPolicies: [ua.SecurityPolicy.Basic256Sha256],
    allowAnonymous: false,
    userManager: { isValidUser: (user, password) => user === "plant" && password === "s3cret wörd" },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  for (let n = 0; n < Number(spare); n++) space.registerNamespace(`urn:test:spare:${n}`);
  const names = space.registerNamespace("urn:test:exciter");

  function add(name, dataType, value, status) {
    const variable = names.addVariable({
      organizedBy: space.rootFolder.objects,
      nodeId: `s=${name}`,
      browseName: name,
      dataType,
    });
    variable.setValueFromSource({ dataType, value }, status);
    variable.on("value_changed", (data) => console.log(`${name}=${data.value.value}`));
  }
  add("Voltage", "Float", 401.5);
  add("Doubtful", "Double", 12, ua.StatusCodes.UncertainSensorNotAccurate);
  add("Broken", "Double", 13, ua.StatusCodes.BadSensorFailure);
  add("Text", "String", "14");
  add("Gate", "Int16", 0);
  add("Setpoint", "Float", 0);
  add("On", "Boolean", false);
  add("Beat", "Boolean", false);
  add("Word", "Int16", 0x0101);
  await server.start();
  console.log("ready");
}

main();
