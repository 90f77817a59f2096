"""The model of hand-overs: is each use of shared memory ordered after the others, who owns it, and in which layout?

It is pure. Vulkan and GL turn their calls into the events of `events`, `model.Model` applies them to the records of a
`store.Store`, and `findings` come out. A *side* is one Vulkan instance or one GL share group.

What a race is
    Two sides touch the same subresource or bytes, one of them writes, and no chain of these orders them:
    - submission order on one queue;
    - a semaphore's signal and its wait, in any process;
    - some host learned that the first was over, and the second was submitted later. Hosts talk unseen, so what one
      host knows counts as known to all.
    A change of layout is a write. Each queue has a vector clock. Work whose signal has not been submitted yet is
    *held*, and is judged when it has. So all work is judged in an order in which it can run.

What is missed
    - A race whose first access some host had seen end before the second was submitted, although nothing made it so.
    - Hazards within one side, and wrong stage or access masks: a wait counts as covering all that follows it.
    - Anything between an image and a buffer over the same bytes, or between two images of different shapes.
    - Whatever the next paragraph keeps silent. The model counts those hand-overs, with the reason.

Why nothing false is reported
    Each fact is known or unknown, and only known facts give findings. Silence is evidence only of a payload that is
    *watched*: its exporter runs under vkgate, and so does an importer for each export, one of them after the last.
    (So a handle that is copied both to an importer under vkgate and to a writer that is not can give a false report.)
    - Work is *exposed* when its end can be learned out of sight: through a sync descriptor, a present, or a semaphore
      or fence that is not watched. Nothing races with it then.
    - Work that waits for an unknown signal counts as coming after all that was submitted before it.
    - Where the order of two uses cannot be known, nothing more is said of that resource.
    - Every limit, and every lost record, adds order or makes facts unknown.
"""
