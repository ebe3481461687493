import { listenerSchema } from "../../model/schema/listener.ts";
import { defineFields, schemaFields } from "./field.ts";

export const LISTENER_KEY_FIELDS = schemaFields(listenerSchema.keys, {
  shown: ["listen", "protocol", "redirect_https"],
  next: ["allow", "deny", "accept_proxy", "access_log"],
  applies: ({ httpOnly }, { protocol }) => !httpOnly || protocol === "http",
});

export const LISTENER_FIELDS = [
  ...defineFields({ name: { help: "What routes call it, such as https." } }),
  ...LISTENER_KEY_FIELDS,
];
