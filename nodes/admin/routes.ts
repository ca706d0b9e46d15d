import type { Request } from "express";
import type { NodeAPI } from "node-red";
import { listPorts } from "../../src/transport/port-list";
import { busHosts } from "../runtime/bus-host";
import { liveValues, testDevice } from "./device-routes";
import { checkDevice, deployedDiagnostics } from "./diagnostics-routes";
import { routeHandler } from "./http";
import { exportMap, inspectMap, parseMap } from "./map-routes";
import { keepMapUploadsRaw } from "./raw-body";
import { listRuns, recordCsv } from "./record-routes";
import { acceptRemoval, missingMembers } from "./removal-routes";
import { cancelScan, scanReport, startScan } from "./scan-routes";
import { runSetupAction } from "./setup-routes";
import { trafficOf } from "./traffic-routes";
import type { BusReport } from "./reports";

type Route = [
  method: "get" | "post" | "delete",
  path: string,
  permission: "read" | "write",
  handle: (request: Request) => unknown,
];

function deployedBuses(): BusReport[] {
  return [...busHosts].flatMap(({ id, figures }) => (id === undefined ? [] : { id, ...figures }));
}

export function addAdminRoutes(RED: NodeAPI): void {
  keepMapUploadsRaw(RED.server);
  // Whatever can open a port or write to an instrument needs the write permission.
  const routes: Route[] = [
    ["get", "ports", "read", async () => ({ ports: await listPorts() })],
    ["get", "buses", "read", () => ({ buses: deployedBuses() })],
    ["get", "buses/:id/traffic", "read", ({ params, query }) => trafficOf(params.id ?? "", query.after)],
    ["get", "devices/:id/values", "read", ({ params }) => liveValues(RED, params.id ?? "")],
    ["get", "devices/:id/diagnostics", "read", ({ params }) => deployedDiagnostics(RED, params.id ?? "")],
    ["get", "devices/:id/backup", "read", (request) => runSetupAction(RED, request, "backup")],
    ["post", "devices/:id/compare", "read", (request) => runSetupAction(RED, request, "compare")],
    ["post", "devices/:id/restore", "write", (request) => runSetupAction(RED, request, "restore")],
    ["post", "devices/:id/write", "write", (request) => runSetupAction(RED, request, "write")],
    ["get", "missing", "read", () => missingMembers(RED)],
    ["post", "cells/:id/removals", "write", (request) => acceptRemoval(RED, request)],
    ["get", "cells/:id/runs", "read", (request) => listRuns(RED, request)],
    ["post", "test", "write", ({ body }) => testDevice(RED, body)],
    ["post", "check", "write", ({ body }) => checkDevice(RED, body)],
    ["post", "scans", "write", ({ body }) => startScan(RED, body)],
    ["get", "scans/:id", "read", ({ params }) => scanReport(params.id ?? "")],
    ["delete", "scans/:id", "write", ({ params }) => cancelScan(params.id ?? "")],
    ["post", "maps/parse", "read", parseMap],
    ["post", "maps/inspect", "read", inspectMap],
    ["post", "maps/export", "read", ({ body }) => exportMap(body)],
  ];
  for (const [method, path, permission, handle] of routes) {
    RED.httpAdmin[method](
      `/thermobus/${path}`,
      RED.auth.needsPermission(`thermobus.${permission}`),
      routeHandler(handle),
    );
  }
  for (const part of ["history", "journal"] as const)
    RED.httpAdmin.get(
      `/thermobus/cells/:id/${part}`,
      RED.auth.needsPermission("thermobus.read"),
      routeHandler((request) => recordCsv(RED, part, request)),
    );
}
