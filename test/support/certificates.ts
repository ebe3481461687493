export { type Certificate, makeCertificate } from "../../src/protocol/certificate.ts";
