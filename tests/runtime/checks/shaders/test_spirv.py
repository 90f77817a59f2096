"""What the reader of SPIR-V finds that a shader does with its bindings."""

import array
import random

import pytest

from harness.shaders import STAGES, spirv
from vkgate.runtime.objects.commands.spirv import ANY_ELEMENT, ESCAPES, READS, WRITES, entry_points

DECLARED = """#extension GL_EXT_shader_atomic_float : enable
#extension GL_ARB_sparse_texture2 : enable
layout(binding = 0) uniform sampler2D sampled;
layout(binding = 1, r32ui) uniform uimage2D stored;
layout(binding = 2) buffer Block { uint count; float sum; vec4 values[]; };
layout(binding = 3) uniform texture2D textures[8];
layout(binding = 4) uniform sampler filtering;
layout(set = 2, binding = 5) buffer Blocks { uint value; } blocks[4];
layout(push_constant) uniform Push { int chosen; };
layout(constant_id = 0) const int specialized = 1;
shared vec4 sink;
vec4 fetch(texture2D it) { return texelFetch(it, ivec2(0), 0); }
vec4 fetch_third(texture2D all[8]) { return fetch(all[3]); }
vec4 ignore(texture2D it) { return vec4(0); }
void store() { imageStore(stored, ivec2(0), uvec4(0)); }
"""
BODIES = {
    "": {},
    "sink = textureLod(sampled, vec2(0), 0);": {(0, 0): {0: READS}},
    "sink = textureGather(sampled, vec2(0));": {(0, 0): {0: READS}},
    "vec4 it; sparseTextureLodARB(sampled, vec2(0), 0, it);": {(0, 0): {0: READS}},
    "sink.x = textureSize(sampled, 0).x + textureQueryLevels(sampled);": {(0, 0): {0: 0}},
    "sink = imageLoad(stored, ivec2(0));": {(0, 1): {0: READS}},
    "store();": {(0, 1): {0: WRITES}},
    "imageAtomicAdd(stored, ivec2(0), 1);": {(0, 1): {0: READS | WRITES}},
    "sink.x = imageSize(stored).x;": {(0, 1): {0: 0}},
    "sink = values[chosen];": {(0, 2): {0: READS}},
    "values[2].x = 1;": {(0, 2): {0: WRITES}},
    "count++;": {(0, 2): {0: READS | WRITES}},
    "atomicAdd(sum, 1.0);": {(0, 2): {0: READS | WRITES}},
    "sink.x = values.length();": {(0, 2): {0: 0}},
    "sink = textureLod(sampler2D(textures[2], filtering), vec2(0), 0);": {(0, 3): {2: READS}, (0, 4): {0: 0}},
    "sink = fetch(textures[1]) + fetch(textures[6]);": {(0, 3): {1: READS, 6: READS}},
    "sink = fetch(textures[nonuniformEXT(chosen)]);": {(0, 3): {ANY_ELEMENT: READS}},
    "sink = fetch(textures[specialized]);": {(0, 3): {ANY_ELEMENT: READS}},
    "sink = fetch_third(textures);": {(0, 3): {3: READS}},
    "sink = fetch(textures[0]) + ignore(textures[1]);": {(0, 3): {0: READS, 1: 0}},
    "blocks[1].value = blocks[chosen].value;": {(2, 5): {1: WRITES, ANY_ELEMENT: READS}},
}
# Debug information names variables in extended instructions, and 1.4 lists them with the entry point.
FORMS = {"plain": (), "SPIR-V 1.5 with debug information": ("--target-env", "vulkan1.2", "-gVS")}
MAIN = STAGES["comp"], "main"


def module(body, *flags):
    return spirv(f"{DECLARED} void main() {{ {body} }}", "comp", *flags)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("body", BODIES)
def test_what_a_shader_does(body, form):
    assert entry_points(module(body, *FORMS[form])) == {MAIN: BODIES[body]}


def instructions(code):
    """The position and the opcode of each."""
    words, at = array.array("I", code), 5
    while at < len(words):
        yield at, words[at] & 0xFFFF
        at += words[at] >> 16


def test_an_instruction_of_an_unknown_extension_may_do_anything():
    words = array.array("I", code := module("sink = imageLoad(stored, ivec2(0));"))
    (at,) = (at for at, opcode in instructions(code) if opcode == 98)  # OpImageRead
    words[at] += 7000 - 98
    assert entry_points(words.tobytes()) == {MAIN: {(0, 1): {0: ESCAPES}}}


@pytest.mark.parametrize("code", [b"", b"\x03\x02\x23", b"void main() {}  ", b"\x03\x02\x23\x07" + bytes(36)])
def test_what_is_not_spirv_has_no_entry_points(code):
    assert entry_points(code) == {}


def spoiled(code, chance):
    words, starts = array.array("I", code), [at for at, _ in instructions(code)]
    for _ in range(chance.randint(1, 4)):
        at, other = chance.choice(starts), chance.choice(starts)
        match chance.randrange(6):
            case 0:
                words[at] = words[at] & 0xFFFF | chance.choice([0, 1, 2, 3, 9, 0xFFFF]) << 16
            case 1:
                words[at] = words[at] & ~0xFFFF | words[other] & 0xFFFF
            case 2:
                words[at] = words[at] & ~0xFFFF | chance.randrange(420)
            case 3:
                words[chance.randrange(5, len(words))] = chance.getrandbits(32)
            case _:  # another id, which can make a function call itself
                words[chance.randrange(starts[len(starts) // 2], len(words))] = chance.randrange(words[3])
    return words[: chance.choice([None, None, None, chance.randrange(len(words))])].tobytes()


def test_spoiled_code_is_read_or_refused():
    chance, code, refused = random.Random(22), module("".join(f"{{ {body} }}" for body in BODIES)), 0
    for _ in range(3000):
        found = entry_points(spoiled(code, chance))
        refused += not found
        effects = [it for bindings in found.values() for reach in bindings.values() for it in reach.values()]
        assert all(0 <= it <= READS | WRITES | ESCAPES for it in effects)
    assert 300 < refused < 2700
