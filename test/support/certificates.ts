export { type Certificate, makeCertificate } from "../../src/demo/certificate.ts";
