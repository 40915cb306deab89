export { MediatorClient, type MediatorEvents, type MediatorSource } from "./client/client.ts";
export type { FrameWatcher } from "./client/connection.ts";
export {
  type DomainConfig,
  type DomainConfigs,
  domainNameSchema,
  domainSchema,
  domainsSchema,
} from "./config/domains.ts";
export { parseForward } from "./config/forward.ts";
export {
  type Impairments,
  impairmentShape,
  impairmentsSchema,
  parsedImpairmentsSchema,
  pickImpairments,
} from "./config/impairments.ts";
export {
  type DomainSettings,
  type Folders,
  gatewaySettings,
  outsideContact,
  privilegedKey,
  resolveDomain,
} from "./config/settings.ts";
export type {
  DomainStatus,
  LabPlan,
  LabStatus,
  LinkChange,
  LinkPlan,
  LockstepPlan,
  PortStatus,
  RunRequest,
  RunResult,
} from "./control/messages.ts";
