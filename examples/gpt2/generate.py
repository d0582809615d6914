"""Greedy text from GPT-2 with the kernels of gpt2.moa, compared with transformers token for token."""

import argparse
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "2")

import numpy as np
import torch
import transformers

import moac

PROMPTS = [
    "The mathematics of arrays",
    "Once upon a time, in a village by the sea,",
    "To make a good loaf of bread, you need",
    "The train to Edinburgh was late because",
    "def transpose(matrix):",
]


class Gpt2:
    def __init__(self, model: Any) -> None:
        config, body = model.config, model.transformer
        heads, width = config.n_head, config.n_embd
        size = width // heads
        defines = {"h": heads, "d": size, "w": width, "f": 4 * width}
        self.kernels = moac.load(Path(__file__).with_name("gpt2.moa"), defines=defines)

        def array(tensor: Any) -> Any:
            return tensor.detach().numpy().copy(order="C")

        def norm(layer: Any) -> Any:
            return array(torch.stack([layer.weight, layer.bias]))

        def linear(layer: Any, *shape: int) -> list[Any]:
            return [array(layer.weight.T).reshape(*shape, -1), array(layer.bias).reshape(shape)]

        self.words, self.places, self.last_norm = array(body.wte.weight), array(body.wpe.weight), norm(body.ln_f)
        self.layers = [
            [
                *np.empty((2, heads, config.n_positions, size), np.float32),
                norm(layer.ln_1),
                *linear(layer.attn.c_attn, 3, heads, size),
                *linear(layer.attn.c_proj, width),
                norm(layer.ln_2),
                *linear(layer.mlp.c_fc, 4 * width),
                *linear(layer.mlp.c_proj, width),
            ]
            for layer in body.h
        ]

    def generate(self, prompt: list[int], count: int) -> list[int]:
        tokens = list(prompt)
        for t in range(len(prompt) + count - 1):
            x = self.kernels.embed(tokens[t], t, self.words, self.places)
            for layer in self.layers:
                self.kernels.block(x, *layer, t=t)
            if t == len(tokens) - 1:
                tokens.append(int(self.kernels.predict(x, self.last_norm, self.words).argmax()))
        return tokens


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prompts", nargs="*", default=PROMPTS)
    parser.add_argument("--tokens", type=int, default=128, help="how many to add to each prompt (default: 128)")
    parser.add_argument("--model", default="openai-community/gpt2", help="a name on Hugging Face, or a folder")
    options = parser.parse_args()

    tokenizer = transformers.AutoTokenizer.from_pretrained(options.model)
    model = transformers.GPT2LMHeadModel.from_pretrained(options.model, dtype=torch.float32).eval()
    model.generation_config.eos_token_id = None  # Both sides go on past the end of a text.
    prompts = [tokenizer.encode(text) or [tokenizer.bos_token_id] for text in options.prompts]
    room = model.config.n_positions - max(map(len, prompts))
    if not 1 <= options.tokens <= room:
        parser.error(f"--tokens must be from 1 to {room}: the model holds {model.config.n_positions} with the prompt")

    def reference(prompt: list[int], count: int) -> list[int]:
        tokens = torch.tensor([prompt])
        with torch.inference_mode():
            result = model.generate(tokens, attention_mask=torch.ones_like(tokens), max_new_tokens=count)
        return list(result[0].tolist())

    sides: dict[str, Callable[[list[int], int], list[int]]] = {"moac": Gpt2(model).generate, "transformers": reference}
    for generate in sides.values():
        generate(prompts[0], min(2, options.tokens))  # Compiles the kernels and touches the weights.
    seconds = dict.fromkeys(sides, 0.0)
    equal = 0
    for prompt in prompts:
        texts = {}
        for name, generate in sides.items():
            start = time.perf_counter()
            texts[name] = generate(prompt, options.tokens)
            seconds[name] += time.perf_counter() - start
        print(tokenizer.decode(texts["moac"]), end="\n\n", flush=True)
        equal += texts["moac"] == texts["transformers"]

    print(f"The same tokens as transformers on {equal} of {len(prompts)} prompts")
    for name, spent in seconds.items():
        print(f"{name}: {len(prompts) * options.tokens / spent:.1f} tokens per second")
    print(f"Ratio: {seconds['transformers'] / seconds['moac']:.2f}, on {torch.get_num_threads()} threads")
    return 0 if equal == len(prompts) else 1


if __name__ == "__main__":
    sys.exit(main())
