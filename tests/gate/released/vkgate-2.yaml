fail_on: error
baseline: vkgate-baseline.json
khronos: false
strict_driver: false
gl: false
cuda: false
plugins: [ci/rules.py]

settings:                  # the layer's; a VKGATE_<NAME> variable wins
  action: skip
  duplicate_message_limit: 10

severity:                  # the last pattern that matches wins
  VKGATE-handle-leaked: error

suppressions:
  - id: VUID-VkMemoryGetFdInfoKHR-handleType-00671
    source: tests/negative
    reason: These tests break the rule on purpose.
  - module: libavutil.so
    reason: Not our code.

wrappers:
  - function: rhi::Device::*

libraries:
  - module: libtranslate.so
fail_on_libraries: false

require:
  programs: [compositor, encoder]
  exports: 1
  imports: 1
unvalidated: [launcher32]
