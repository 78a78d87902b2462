// Our RPM in the place of BlueChi 1.2.2's packages.
import assert from "node:assert/strict";
import { findTarget } from "../../../dist/build/targets.ts";
import { scratchDirectory } from "../../../dist/build/tools.ts";
import { CHECKOUT, hasReference, startFleet } from "../../support/cluster/mod.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";
import { doMainJob } from "../../support/packaging/main_job.ts";
import * as packages from "../../support/packaging/packages.ts";

const DAEMONS = ["controller", "agent"];
const PROXY = "bluechi-proxy@main_base.service";

/** A daemon's package: the names, relations and removal steps are those of BlueChi's. */
const daemonPackage = (daemon: string, relations: string) => `
%package -n bluechi-${daemon}
Summary: -
${relations}
%description -n bluechi-${daemon}
%preun -n bluechi-${daemon}
[ $1 != 0 ] || systemctl --no-reload disable --now bluechi-${daemon}.service || :
%files -n bluechi-${daemon}
%dir /etc/bluechi
%ghost /etc/bluechi/${daemon}.conf
/usr/libexec/bluechi-${daemon}
/usr/lib/systemd/system/bluechi-${daemon}.service`;

const emptyPackage = (name: string, relations = "") => `
%package -n bluechi-${name}
Summary: -
${relations}
%description -n bluechi-${name}
%files -n bluechi-${name}`;

/** Packages that take over the files of the daemons that the node has. */
const STAND_INS = `Name: stand-ins
Version: 1.2.2
Release: 1
Summary: -
License: -
AutoReqProv: no
%global _build_id_links none
%global __requires_exclude_from .*
%description
%install
mkdir -p %{buildroot}
cp -a --parents /etc/bluechi /usr/libexec/bluechi-controller /usr/libexec/bluechi-agent \\
  /usr/lib/systemd/system/bluechi-controller.service /usr/lib/systemd/system/bluechi-agent.service %{buildroot}
rm -r %{buildroot}/etc/bluechi/*.d
${daemonPackage("controller", "Obsoletes: bluechi < 0.7.0\nProvides: bluechi = 1.2.2-1")}
${daemonPackage("agent", "")}
${emptyPackage("ctl", "Requires: bluechi = 1.2.2-1")}
${emptyPackage("is-online")}
${emptyPackage("selinux")}
`;

for (const daemons of ["ours", "reference"] as const) {
  const ignore = daemons === "reference" && !hasReference;
  Deno.test(
    `one transaction replaces the packages of running daemons (${daemons})`,
    { ignore },
    async () => {
      using scratch = await scratchDirectory();
      const flags = [`--target=${findTarget().machine}`, "--format=rpm"];
      const made = await packages.makePackages(CHECKOUT, scratch.path, ...flags);
      await using fleet = await startFleet(["main"], {
        ...{ controller: daemons, agent: daemons, ctl: daemons },
        controllerConfig: "[node main]\nAllowDependenciesOn=main",
      });
      const { main } = fleet;
      await packages.declareBaseSystem(main);
      await packages.installSpec(main, STAND_INS);
      await main.addUnits({
        "base.service": IDLE_SERVICE,
        "needy.service": `[Unit]\nBindsTo=${PROXY}\nAfter=${PROXY}\n${IDLE_SERVICE}`,
      });
      await main.systemctl("start", "needy.service");
      const pidsOf = (...units: string[]) =>
        Promise.all(units.map((it) => main.unitProperty(it, "MainPID")));
      const services = await pidsOf("base", "needy");
      const oldDaemons = await pidsOf("bluechi-controller", "bluechi-agent");

      await packages.installRpm(main, made(".rpm"));
      assert.equal(await main.mustRun("rpm -qa --qf '%{NAME}\n' 'bluechi*'"), "bluechi\n");
      await main.mustRun("rpm --verify --nomode bluechi");
      for (const [index, daemon] of DAEMONS.entries()) {
        const unit = `bluechi-${daemon}`;
        await main.awaitUnit(unit, "active");
        assert.notEqual(await main.unitProperty(unit, "MainPID"), oldDaemons[index]);
        assert.equal(await main.systemctl("is-enabled", unit), "enabled");
        assert.equal(await main.unitProperty(unit, "RefuseManualStop"), "no");
        assert.match(await main.readFile(`/etc/bluechi/${daemon}.conf`), /main/);
      }
      await fleet.awaitOnline();
      await doMainJob(fleet, "idle.service", "main");
      assert.deepEqual(await pidsOf("base", "needy"), services);
    },
  );
}
