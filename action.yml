name: vkgate
description: Runs your tests under vkgate, and fails if they share Vulkan memory, semaphores or fences wrongly.

inputs:
  run:
    description: The commands to validate, as a Bash script.
    required: true
  all:
    description: Whether to turn every mode on and fail on warnings, as `vkgate run --all` does. Recommended.
    default: "false"
  working-directory:
    description: Where they run. The files that other inputs name are relative to it.
    default: .
  options:
    description: Options of `vkgate run`, one on each line, such as `--sarif vkgate.sarif`.
    default: ""
  package:
    description: What pip installs, such as a wheel. By default the action builds its own copy of vkgate.
    default: ""
  python:
    description: The Python to install vkgate in.
    default: python3
  system-packages:
    description: Whether to install a compiler, the Vulkan loader and lavapipe with apt-get, where they are missing.
    default: "true"

outputs:
  status:
    description: 0 passed, 1 violations, 2 bad usage, 3 not validated, 4 the commands failed.
    value: ${{ steps.gate.outputs.status }}

runs:
  using: composite
  steps:
    - id: gate
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      run: '"$GITHUB_ACTION_PATH/tools/github-action"'
      env:
        GATE_RUN: ${{ inputs.run }}
        GATE_ALL: ${{ inputs.all }}
        GATE_OPTIONS: ${{ inputs.options }}
        GATE_PACKAGE: ${{ inputs.package }}
        GATE_PYTHON: ${{ inputs.python }}
        GATE_SYSTEM_PACKAGES: ${{ inputs.system-packages }}
