"""Sends numbers through a buffer and a texture with PyPI's wgpu, and prints what comes back."""

import wgpu

device = wgpu.gpu.request_adapter_sync().request_device_sync()
data = bytes(range(256)) * 16
buffer = device.create_buffer_with_data(data=data, usage=wgpu.BufferUsage.COPY_SRC)
usage = wgpu.TextureUsage.COPY_SRC | wgpu.TextureUsage.COPY_DST
texture = device.create_texture(size=(64, 16, 1), format=wgpu.TextureFormat.rgba8unorm, usage=usage)
encoder = device.create_command_encoder()
encoder.copy_buffer_to_texture({"buffer": buffer, "bytes_per_row": 256}, {"texture": texture}, texture.size)
device.queue.submit([encoder.finish()])
print(sum(device.queue.read_texture({"texture": texture}, {"bytes_per_row": 256}, texture.size)))
