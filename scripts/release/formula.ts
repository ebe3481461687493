import manifest from "../../package.json";
import { archiveName } from "./targets.ts";

/** Homebrew's blocks for each system and CPU, and their names in a target's. */
const SYSTEMS = { on_macos: "macos", on_linux: "linux" };
const CPUS = { on_arm: "arm64", on_intel: "x64" };

/**
 * The Homebrew formula for the archives in the folder at `url`. `checksums` has each file's SHA-256 sum by its name.
 * Returns undefined if Homebrew can use none of them.
 */
export function renderFormula(url: string, checksums: ReadonlyMap<string, string>): string | undefined {
  const systems = Object.entries(SYSTEMS).flatMap(([systemBlock, system]) => {
    const cpus = Object.entries(CPUS).flatMap(([cpuBlock, cpu]) => {
      const archive = archiveName({ name: `${system}-${cpu}` });
      const checksum = checksums.get(archive);
      if (checksum === undefined) return [];
      return rubyBlock(cpuBlock, [`url ${rubyString(`${url}/${archive}`)}`, `sha256 "${checksum}"`]);
    });
    return cpus.length === 0 ? [] : indent(rubyBlock(systemBlock, cpus)).join("\n");
  });
  if (systems.length === 0) return undefined;

  return `class SniEdge < Formula
  desc ${rubyString(manifest.description)}
  version ${rubyString(manifest.version)}
  license ${rubyString(manifest.license)}

${systems.join("\n\n")}

  def install
    bin.install "sni-edge"
    man1.install "sni-edge.1"
    generate_completions_from_executable(bin/"sni-edge", "completions")

    # Homebrew keeps a file that the user has changed.
    (buildpath/"config.yaml").write "routes: []\\n"
    pkgetc.install "config.yaml"
  end

  def caveats
    <<~EOS
      The service reads #{pkgetc}/config.yaml. For commands to use that file too:
        export SNI_EDGE_CONFIG="#{pkgetc}/config.yaml"
      Then add a route:
        sni-edge route add app.example.com 192.168.1.10:443
    EOS
  end

  service do
    run [opt_bin/"sni-edge", "run", "--no-tui", "--config", etc/"sni-edge/config.yaml"]
    keep_alive true
    log_path var/"log/sni-edge.log"
    error_log_path var/"log/sni-edge.log"
  end

  test do
    assert_match version.to_s, shell_output("#{bin}/sni-edge --version")

    file = testpath/"sni-edge.yaml"
    file.write "routes: []\\n"
    system bin/"sni-edge", "route", "add", "*.example.com", "127.0.0.1:8443", "--config", file
    assert_match "127.0.0.1:8443", shell_output("#{bin}/sni-edge explain app.example.com --config #{file}")
  end
end
`;
}

function rubyBlock(method: string, lines: string[]): string[] {
  return [`${method} do`, ...indent(lines), "end"];
}

function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** Ruby's escapes are JSON's, but a `#` can also start an interpolation. */
function rubyString(text: string): string {
  return JSON.stringify(text).replaceAll("#", "\\#");
}
