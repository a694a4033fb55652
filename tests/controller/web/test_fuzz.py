import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_undocumented_answer(site, tmp_path):
    site.set("maintenance_lock", 1)
    # With a real signal, the odd times and sizes reach the history itself.
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.signal" = "g1.power_kw"\n')
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        f"{site.url}/openapi.json",
        f"--header=Authorization: Bearer {site.token('engineer')}",
        "--checks=not_a_server_error,response_schema_conformance",
        "--phases=fuzzing",
        "--max-examples=15",
        "--seed=1",
        "--generation-database=none",
        "--suppress-health-check=all",
        "--request-timeout=120",
        # One never ends, and the other would revoke the token in use.
        "--exclude-path-regex=/stream$|/tokens/",
    ]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout[-8000:] + result.stderr
    assert "passed" in result.stdout
