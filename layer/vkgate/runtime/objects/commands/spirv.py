"""Reads from a SPIR-V module what each entry point does with each descriptor binding.

It follows every id that derives from a binding's variable, through the functions that the entry point calls.
Where such an id goes into an instruction that is not understood here, the result says so with ESCAPES.
"""

from __future__ import annotations

from typing import TypeAlias

READS, WRITES, ESCAPES = 1, 2, 4  # none of them: it is only named, as for its size
ANY_ELEMENT = -1  # of an array, by an index that is no constant
_WHOLE = -2  # not indexed yet

Reach: TypeAlias = dict[int, int]  # of one binding: by element, what is done with it
Bindings: TypeAlias = dict[tuple[int, int], Reach]  # by set and binding, those that are statically used
EntryPoints: TypeAlias = dict[tuple[int, str], Bindings]  # by Vulkan's stage bit and name
_Origin: TypeAlias = tuple[int, int]  # a variable or a function's parameter, and the element

_MAGIC, _HEADER_WORDS = 0x07230203, 5
_STAGES = {0: 0x1, 1: 0x2, 2: 0x4, 3: 0x8, 4: 0x10, 5: 0x20, 5267: 0x40, 5364: 0x40, 5268: 0x80, 5365: 0x80}
_STAGES |= {5313: 0x100, 5314: 0x1000, 5315: 0x200, 5316: 0x400, 5317: 0x800, 5318: 0x2000}
_BINDING, _DESCRIPTOR_SET = 33, 34  # decorations

_EXT_INST_IMPORT, _EXT_INST, _ENTRY_POINT = 11, 12, 15
_TYPE_IMAGE, _TYPE_SAMPLER, _TYPE_SAMPLED_IMAGE, _TYPE_ARRAY, _TYPE_RUNTIME_ARRAY = range(25, 30)
_TYPE_POINTER, _CONSTANT, _CONSTANT_NULL = 32, 43, 46
_FUNCTION, _FUNCTION_PARAMETER, _FUNCTION_END, _FUNCTION_CALL = range(54, 58)
_VARIABLE, _IMAGE_TEXEL_POINTER, _LOAD, _STORE, _COPY_MEMORY, _COPY_MEMORY_SIZED = range(59, 65)
_ACCESS_CHAINS, _POINTER_ACCESS_CHAINS = (65, 66), (67, 70)
_ARRAY_LENGTH, _DECORATE, _GROUP_DECORATE, _COPY_OBJECT, _SAMPLED_IMAGE = 68, 71, 74, 83, 86
_IMAGE_WRITE, _IMAGE, _ATOMIC_LOAD, _ATOMIC_STORE, _PHI, _ATOMIC_FLAG_CLEAR = 99, 100, 227, 228, 245, 319
_IMAGE_READS = (
    *range(87, 99),
    *range(305, 316),
    320,
)  # samples, fetches, gathers and reads, and the sparse ones
_IMAGE_QUERIES = range(101, 108)
_ATOMIC_UPDATES = (*range(229, 243), 318, 5614, 5615, 6035)
_FIRST_EXTENSION = 4096

# Opcodes whose result stands for the same descriptor as their first operand.
_DERIVING = frozenset([_IMAGE_TEXEL_POINTER, _COPY_OBJECT, _SAMPLED_IMAGE, _IMAGE])
# By opcode: the position of each operand that may be a descriptor's, and what is done with it.
_EFFECTS: dict[int, tuple[tuple[int, int], ...]] = {
    **dict.fromkeys([*_IMAGE_READS, _ATOMIC_LOAD], ((3, READS),)),
    **dict.fromkeys([*_IMAGE_QUERIES, _ARRAY_LENGTH], ((3, 0),)),
    **dict.fromkeys(_ATOMIC_UPDATES, ((3, READS | WRITES),)),
    **dict.fromkeys([_IMAGE_WRITE, _ATOMIC_STORE, _ATOMIC_FLAG_CLEAR], ((1, WRITES),)),
    **dict.fromkeys([_COPY_MEMORY, _COPY_MEMORY_SIZED], ((1, WRITES), (2, READS))),
    _STORE: ((1, WRITES), (2, ESCAPES)),
    81: ((3, ESCAPES),),  # CompositeExtract
    82: ((3, ESCAPES), (4, ESCAPES)),  # CompositeInsert
    117: ((3, ESCAPES),),  # ConvertPtrToU
    124: ((3, ESCAPES),),  # Bitcast
    169: ((4, ESCAPES), (5, ESCAPES)),  # Select
    254: ((1, ESCAPES),),  # ReturnValue
    400: ((3, ESCAPES),),  # CopyLogical
}
# Opcodes of which every operand from this position on escapes: a local's initializer, CompositeConstruct.
_ESCAPING_FROM = {_VARIABLE: 4, 80: 3, _PHI: 3, _EXT_INST: 5}


class _Function:
    __slots__ = ("calls", "effects", "parameters")

    def __init__(self) -> None:
        self.parameters: list[int] = []
        self.effects: dict[_Origin, int] = {}
        self.calls: list[tuple[int, list[_Origin | None]]] = []  # each callee, with its arguments


class _Reader:
    def __init__(self, code: bytes) -> None:
        self._code = code
        self._words: list[int] = memoryview(code).cast("I").tolist()
        self._entry_points: list[tuple[int, str, int]] = []  # stage, name and function
        self._decorated: dict[int, dict[int, int]] = {_BINDING: {}, _DESCRIPTOR_SET: {}}
        self._constants: dict[int, int] = {}
        self._opaque_types: set[int] = set()  # loading one of these gives a descriptor, and reads nothing
        self._single: set[int] = set()  # the variables that are known to be no arrays
        self._debug_imports: set[int] = set()
        self._origins: dict[int, _Origin] = {}
        self._functions: dict[int, _Function] = {}

    def entry_points(self) -> EntryPoints:
        at = self._read_declarations()
        self._origins = {variable: (variable, _WHOLE) for variable in self._decorated[_BINDING]}
        while self._origins and at < len(self._words):
            at = self._read_function(at)
        return {(stage, name): self._bindings(function) for stage, name, function in self._entry_points}

    def _text(self, at: int) -> str:
        return self._code[4 * at : self._code.index(0, 4 * at)].decode("utf-8", "backslashreplace")

    def _read_declarations(self) -> int:
        """Returns where the first function starts."""
        words, at = self._words, _HEADER_WORDS
        arrays: set[int] = set()
        pointers_to_arrays: set[int] = set()
        while at < len(words) and (opcode := words[at] & 0xFFFF) != _FUNCTION:
            end = _end_of(words[at], at)
            if opcode == _DECORATE:
                if words[at + 2] in self._decorated:
                    self._decorated[words[at + 2]][words[at + 1]] = words[at + 3]
            elif opcode in (_CONSTANT, _CONSTANT_NULL):
                self._constants[words[at + 2]] = words[at + 3] if opcode == _CONSTANT else 0
            elif opcode == _TYPE_POINTER:
                if words[at + 3] in arrays:
                    pointers_to_arrays.add(words[at + 1])
            elif opcode == _VARIABLE:
                if words[at + 1] not in pointers_to_arrays:
                    self._single.add(words[at + 2])
            elif _TYPE_IMAGE <= opcode <= _TYPE_RUNTIME_ARRAY:
                if opcode >= _TYPE_ARRAY:
                    arrays.add(words[at + 1])
                if opcode < _TYPE_ARRAY or words[at + 2] in self._opaque_types:
                    self._opaque_types.add(words[at + 1])
            elif opcode == _ENTRY_POINT:
                self._entry_points.append((_STAGES.get(words[at + 1], 0), self._text(at + 3), words[at + 2]))
            elif opcode == _EXT_INST_IMPORT and self._text(at + 2).startswith("NonSemantic."):
                self._debug_imports.add(words[at + 1])
            elif opcode == _GROUP_DECORATE:
                for values in self._decorated.values():
                    if words[at + 1] in values:
                        values |= dict.fromkeys(words[at + 2 : end], values[words[at + 1]])
            at = end
        return at

    def _read_function(self, at: int) -> int:
        """Returns where it ends. Most of a module's words go through this loop, so the commonest come first."""
        words, origins, function = self._words, self._origins, _Function()
        effects = function.effects
        escaping: list[int] = []  # looked up at the end, as a phi may name an id that is defined later
        while at < len(words) and (opcode := (head := words[at]) & 0xFFFF) != _FUNCTION_END:
            if opcode == _LOAD:
                if origin := origins.get(words[at + 3]):
                    is_opaque = words[at + 1] in self._opaque_types
                    effects[origin] = effects.get(origin, 0) | (0 if is_opaque else READS)
                    if is_opaque:
                        origins[words[at + 2]] = origin
            elif opcode in _EFFECTS:
                for position, effect in _EFFECTS[opcode]:
                    if origin := origins.get(words[at + position]):
                        effects[origin] = effects.get(origin, 0) | effect
            elif opcode in _STRUCTURAL:
                self._read_structure(function, opcode, words[at + 1 : at + (head >> 16)])
            elif opcode in _ESCAPING_FROM or opcode >= _FIRST_EXTENSION:
                if opcode != _EXT_INST or words[at + 3] not in self._debug_imports:
                    escaping += words[at + _ESCAPING_FROM.get(opcode, 1) : at + (head >> 16)]
            at += head >> 16 or _end_of(head, at)
        for operand in origins.keys() & escaping:
            effects[origins[operand]] = effects.get(origins[operand], 0) | ESCAPES
        return at + 1

    def _read_structure(self, function: _Function, opcode: int, operands: list[int]) -> None:
        origins, result = self._origins, operands[1]
        if opcode == _FUNCTION:
            self._functions[result] = function
        elif opcode == _FUNCTION_PARAMETER:
            function.parameters.append(result)
            origins[result] = result, _WHOLE
        elif opcode == _FUNCTION_CALL:
            function.calls.append((operands[2], list(map(origins.get, operands[3:]))))
        elif origin := origins.get(operands[2]):
            if origin[1] == _WHOLE and opcode not in _DERIVING and len(operands) > 3:
                is_plain = opcode in _ACCESS_CHAINS
                origin = origin[0], self._constants.get(operands[3], ANY_ELEMENT) if is_plain else ANY_ELEMENT
            origins[result] = origin
            function.effects.setdefault(origin, 0)

    def _effects(self, function: _Function) -> dict[_Origin, int]:
        """With those of its callees, in terms of variables and of its own parameters."""
        effects, calls, function.calls = function.effects, function.calls, []
        for number, arguments in calls:
            callee = self._functions[number]
            passed = dict(zip(callee.parameters, arguments, strict=True))
            for (root, element), effect in list(self._effects(callee).items()):
                if argument := passed.get(root, (root, _WHOLE)):
                    origin = argument[0], element if argument[1] == _WHOLE else argument[1]
                    effects[origin] = effects.get(origin, 0) | effect
        return effects

    def _bindings(self, function: int) -> Bindings:
        found: Bindings = {}
        if not self._origins:
            return found
        sets, bindings = self._decorated[_DESCRIPTOR_SET], self._decorated[_BINDING]
        for (root, element), effect in self._effects(self._functions[function]).items():
            if root in bindings:
                element = 0 if root in self._single else ANY_ELEMENT if element == _WHOLE else element
                reach = found.setdefault((sets.get(root, 0), bindings[root]), {})
                reach[element] = reach.get(element, 0) | effect
        return found


_STRUCTURAL = _DERIVING | {_FUNCTION, _FUNCTION_PARAMETER, _FUNCTION_CALL}
_STRUCTURAL |= {*_ACCESS_CHAINS, *_POINTER_ACCESS_CHAINS}


def _end_of(head: int, at: int) -> int:
    if not head >> 16:
        raise ValueError("an instruction has no length")
    return at + (head >> 16)


def entry_points(code: bytes) -> EntryPoints:
    """Empty if the code is not well-formed."""
    if len(code) % 4 or int.from_bytes(code[:4], "little") != _MAGIC:
        return {}
    try:
        return _Reader(code).entry_points()
    except (LookupError, ValueError, RecursionError):
        return {}
