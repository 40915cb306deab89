import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { it, onTestFinished } from "vitest";
import { expectStarterToPass, expectTypedApi, expectWholePackage, newUser, packFor } from "../install/testing/user.ts";
import { inRepository } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";

const git = (cwd, ...words) => execFileSync("git", words, { cwd, encoding: "utf8" });

/** A user, and the URL of a repository with the files of this checkout as they are now. */
async function userWithRepository() {
  const user = await newUser({ dev: true });
  onTestFinished(user.remove);
  const repository = join(user.home, "simlab.git");
  const files = git(inRepository(""), "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0");
  for (const file of files) {
    if (file && existsSync(inRepository(file))) cpSync(inRepository(file), join(repository, file));
  }
  // The test's registry packs each library anew, so its checksums differ.
  const lock = join(repository, "package-lock.json");
  const withoutChecksums = (key, value) => (key === "integrity" ? undefined : value);
  writeFileSync(lock, JSON.stringify(JSON.parse(readFileSync(lock, "utf8")), withoutChecksums));
  git(repository, "init", "--quiet");
  git(repository, "add", "--all");
  git(repository, "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "--quiet", "--message=test");
  user.own();
  return { user, url: `git+${pathToFileURL(repository)}` };
}

describeWith(["git"], "an install from a git URL", () => {
  it("works in a project", async () => {
    const { user, url } = await userWithRepository();
    await user.must("npm", "install", url);
    await expectWholePackage(user, join(user.project, "node_modules/simlab"));
    await expectTypedApi(user);
    await expectStarterToPass(user);
  });

  it("works globally", async () => {
    const { user, url } = await userWithRepository();
    await user.must("npm", "install", "--global", "--prefix", user.prefix, url);
    await expectWholePackage(user, join(user.prefix, "lib/node_modules/simlab"));
    await expectStarterToPass(user);
  });
});

it("a tarball installs globally", async () => {
  const user = await newUser();
  onTestFinished(user.remove);
  await user.must("npm", "install", "--global", "--prefix", user.prefix, packFor(user));
  await expectWholePackage(user, join(user.prefix, "lib/node_modules/simlab"));
  await expectStarterToPass(user);
});
