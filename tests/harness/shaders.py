"""Shaders from GLSL, their pipelines, and each way in which a descriptor gets to them."""

import ctypes
import functools
import hashlib
import os
import shutil
import subprocess
from typing import NamedTuple

from harness import paths, vk
from harness.commands import GENERAL, WHOLE_SIZE, view_of
from harness.memory import Image

GRAPHICS, COMPUTE = vk.VK_PIPELINE_BIND_POINT_GRAPHICS, vk.VK_PIPELINE_BIND_POINT_COMPUTE
STAGES = {"vert": 0x1, "frag": 0x10, "comp": 0x20, "rgen": 0x100}
PARTIALLY_BOUND = vk.VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT
AFTER_BIND = vk.VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT
SET_ROUTES = ("write", "copy", "template", "bind2")
PUSH_ROUTES = ("push", "push2", "push template", "push template2")
_HEAD = """#version 460
#extension GL_EXT_nonuniform_qualifier : enable
#extension GL_EXT_samplerless_texture_functions : enable
"""


def spirv_file(source, stage="comp", *flags):
    """Compiles GLSL that lacks its first lines, and keeps the product under build/."""
    text = _HEAD + source
    product = paths.BUILD / "spirv" / hashlib.sha256(repr((text, stage, flags)).encode()).hexdigest()[:16]
    if not product.exists():
        if not shutil.which("glslangValidator"):
            raise FileNotFoundError("glslangValidator is missing; install the Debian package glslang-tools")
        product.parent.mkdir(parents=True, exist_ok=True)
        draft = product.with_suffix(f".{os.getpid()}")
        command = ["glslangValidator", "-V", *flags, "--stdin", "-S", stage, "-o", draft]
        done = subprocess.run(command, input=text, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        draft.replace(product)
    return product


@functools.cache
def spirv(source, stage="comp", *flags):
    return spirv_file(source, stage, *flags).read_bytes()


def descriptor_type(name):
    return getattr(vk, f"VK_DESCRIPTOR_TYPE_{name}")


class Binding(NamedTuple):
    type: str  # as in VK_DESCRIPTOR_TYPE_...
    count: int = 1
    flags: int = 0


class Write(NamedTuple):
    """`infos` are those of `described`."""

    type: str
    infos: list
    binding: int = 0
    element: int = 0

    @property
    def array(self):
        return (type(self.infos[0]) * len(self.infos))(*self.infos)

    def struct(self, target=0):
        member = (
            "pTexelBufferView"
            if "TEXEL" in self.type
            else f"p{'Buffer' if 'BUFFER' in self.type else 'Image'}Info"
        )
        return vk.VkWriteDescriptorSet(
            dstSet=target,
            dstBinding=self.binding,
            dstArrayElement=self.element,
            descriptorCount=len(self.infos),
            descriptorType=descriptor_type(self.type),
            **{member: self.array},
        )


def buffer_view(gpu, buffer, *chain, offset=0, size=WHOLE_SIZE):
    info = vk.VkBufferViewCreateInfo(
        *chain, buffer=buffer, format=vk.VK_FORMAT_R8G8B8A8_UNORM, offset=offset, range=size
    )
    return gpu.create("vkCreateBufferView", info, "vkDestroyBufferView")


def described(gpu, kind, resource, layout=GENERAL, *where, offset=0, size=WHOLE_SIZE):
    """What a descriptor of this type is written from."""
    if isinstance(resource, Image):
        sampler = gpu.create("vkCreateSampler", vk.VkSamplerCreateInfo(), "vkDestroySampler")
        return vk.VkDescriptorImageInfo(
            sampler=sampler, imageView=view_of(gpu, resource, *where), imageLayout=layout
        )
    if "TEXEL" in kind:
        return ctypes.c_uint64(buffer_view(gpu, resource, offset=offset, size=size))
    return vk.VkDescriptorBufferInfo(buffer=resource, offset=offset, range=size)


def update(gpu, target, *writes):
    gpu.call("vkUpdateDescriptorSets", len(writes), [write.struct(target) for write in writes], 0, None)


def copy(gpu, source, target, count=1, **places):
    info = vk.VkCopyDescriptorSet(srcSet=source, dstSet=target, descriptorCount=count, **places)
    gpu.call("vkUpdateDescriptorSets", 0, None, 1, [info])


def stage(gpu, source, name="comp", entry="main"):
    code = source if isinstance(source, bytes) else spirv(source, name)
    info = vk.VkShaderModuleCreateInfo(codeSize=len(code), pCode=code)
    module = gpu.create("vkCreateShaderModule", info, "vkDestroyShaderModule")
    return vk.VkPipelineShaderStageCreateInfo(stage=STAGES[name], module=module, pName=entry)


class Layout:
    """A pipeline layout. Each set is a list of bindings, and with `pushes` the first set is pushed."""

    def __init__(self, gpu, *sets, pushes=False, point=COMPUTE, constants=4):
        self.gpu, self.point, self._sets = gpu, point, sets
        self.set_layouts = [self._set_layout(it, pushes and not index) for index, it in enumerate(sets)]
        self.ranges = [vk.VkPushConstantRange(stageFlags=vk.VK_SHADER_STAGE_ALL, size=constants)]
        info = vk.VkPipelineLayoutCreateInfo(pSetLayouts=self.set_layouts, pPushConstantRanges=self.ranges)
        self.handle = gpu.create("vkCreatePipelineLayout", info, "vkDestroyPipelineLayout")
        self._stages = STAGES["comp" if point == COMPUTE else "frag" if point == GRAPHICS else "rgen"]

    def _set_layout(self, bindings, is_pushed):
        flags = [it.flags for it in bindings]
        info = vk.VkDescriptorSetLayoutCreateInfo(
            vk.VkDescriptorSetLayoutBindingFlagsCreateInfo(pBindingFlags=flags) if any(flags) else None,
            flags=is_pushed | 2 * any(it & AFTER_BIND for it in flags),
            pBindings=[
                vk.VkDescriptorSetLayoutBinding(
                    binding=number,
                    descriptorType=descriptor_type(it.type),
                    descriptorCount=it.count,
                    stageFlags=STAGES["frag"] if "INPUT" in it.type else vk.VK_SHADER_STAGE_ALL,
                )
                for number, it in enumerate(bindings)
            ],
        )
        return self.gpu.create("vkCreateDescriptorSetLayout", info, "vkDestroyDescriptorSetLayout")

    def new_pool(self, index=0):
        bindings = self._sets[index]
        sizes = [
            vk.VkDescriptorPoolSize(type=descriptor_type(it.type), descriptorCount=it.count)
            for it in bindings
        ]
        flags = 1 | 2 * any(it.flags & AFTER_BIND for it in bindings)
        info = vk.VkDescriptorPoolCreateInfo(flags=flags, maxSets=1, pPoolSizes=sizes)
        return self.gpu.create("vkCreateDescriptorPool", info, "vkDestroyDescriptorPool")

    def new_set(self, *writes, index=0, pool=None):
        info = vk.VkDescriptorSetAllocateInfo(
            descriptorPool=pool or self.new_pool(index), pSetLayouts=[self.set_layouts[index]]
        )
        made = self.gpu.get("vkAllocateDescriptorSets", info)
        if writes:
            update(self.gpu, made, *writes)
        return made

    def new_pipeline(self, kind, info):
        arguments = [0] * (1 + (kind == "RayTracing"))
        command = f"vkCreate{kind}Pipelines{'KHR' * (kind == 'RayTracing')}"
        return self.gpu.create(command, info, "vkDestroyPipeline", *arguments, 1)

    def compute(self, source):
        its_stage = (
            source if isinstance(source, vk.VkPipelineShaderStageCreateInfo) else stage(self.gpu, source)
        )
        return self.new_pipeline(
            "Compute", vk.VkComputePipelineCreateInfo(stage=its_stage, layout=self.handle)
        )

    def shader_object(self, source, name="comp", is_binary=False):
        code = spirv(source, name)
        info = vk.VkShaderCreateInfoEXT(
            stage=STAGES[name],
            codeType=vk.VK_SHADER_CODE_TYPE_BINARY_EXT if is_binary else vk.VK_SHADER_CODE_TYPE_SPIRV_EXT,
            codeSize=len(code),
            pCode=code,
            pName="main",
            pSetLayouts=self.set_layouts,
            pPushConstantRanges=self.ranges,
        )
        return self.gpu.create("vkCreateShadersEXT", info, "vkDestroyShaderEXT", 1)

    def bind(self, commands, *sets, first=0, offsets=()):
        commands.record(
            "BindDescriptorSets", self.point, self.handle, first, len(sets), sets, len(offsets), offsets
        )

    def template(self, writes, is_pushed=False):
        """With its data, in which the infos lie apart."""
        entries, data = [], b""
        for write in writes:
            stride = ctypes.sizeof(write.infos[0]) + 8
            entries.append(
                vk.VkDescriptorUpdateTemplateEntry(
                    dstBinding=write.binding,
                    dstArrayElement=write.element,
                    descriptorCount=len(write.infos),
                    descriptorType=descriptor_type(write.type),
                    offset=len(data) + 8,
                    stride=stride,
                )
            )
            data += b"".join(bytes(8) + bytes(info) for info in write.infos)
        info = vk.VkDescriptorUpdateTemplateCreateInfo(
            pDescriptorUpdateEntries=entries,
            templateType=is_pushed,
            descriptorSetLayout=self.set_layouts[0],
            pipelineBindPoint=self.point,
            pipelineLayout=self.handle,
        )
        return self.gpu.create(
            "vkCreateDescriptorUpdateTemplate", info, "vkDestroyDescriptorUpdateTemplate"
        ), data

    def _push(self, commands, route, writes):
        structs = [write.struct() for write in writes]
        if route == "push":
            commands.record("PushDescriptorSetKHR", self.point, self.handle, 0, len(structs), structs)
        elif route == "push2":
            info = vk.VkPushDescriptorSetInfo(
                stageFlags=self._stages, layout=self.handle, pDescriptorWrites=structs
            )
            commands.record("PushDescriptorSet2", info)
        elif route == "push template":
            template, data = self.template(writes, True)
            commands.record("PushDescriptorSetWithTemplateKHR", template, self.handle, 0, data)
        else:
            template, data = self.template(writes, True)
            info = vk.VkPushDescriptorSetWithTemplateInfo(
                descriptorUpdateTemplate=template, layout=self.handle, pData=data
            )
            commands.record("PushDescriptorSetWithTemplate2", info)

    def supply(self, commands, *writes, route="write"):
        """Makes these the first set's descriptors, by one of SET_ROUTES or PUSH_ROUTES."""
        if route in PUSH_ROUTES:
            self._push(commands, route, writes)
            return
        target = self.new_set(*(writes if route in ("write", "bind2") else ()))
        if route == "template":
            self.gpu.call("vkUpdateDescriptorSetWithTemplate", target, *self.template(writes))
        elif route == "copy":
            source = self.new_set(*writes)
            for it in writes:
                places = {f"{side}Binding": it.binding for side in ("src", "dst")}
                places |= {f"{side}ArrayElement": it.element for side in ("src", "dst")}
                copy(self.gpu, source, target, len(it.infos), **places)
        if route == "bind2":
            info = vk.VkBindDescriptorSetsInfo(
                stageFlags=self._stages, layout=self.handle, pDescriptorSets=[target]
            )
            commands.record("BindDescriptorSets2", info)
        else:
            self.bind(commands, target)


def dispatch(commands, pipeline, groups=1):
    commands.record("BindPipeline", COMPUTE, pipeline)
    commands.record("Dispatch", groups, 1, 1)
