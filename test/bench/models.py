"""Public models that turn text into vectors.  They need PyPI's torch and transformers."""

import string
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from huggingface_hub import hf_hub_download
from safetensors import safe_open
from transformers import AutoModel, AutoTokenizer

MINILM = "sentence-transformers/all-MiniLM-L6-v2"
COLBERT = "colbert-ir/colbertv2.0"
MOST_TOKENS, QUERY_TOKENS, BATCH = 64, 32, 64
# Several times as fast, where the processor has it.
PRECISION = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32


@contextmanager
def downloading(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SystemExit(f"The model {name} could not be loaded: {str(error).splitlines()[0]}\n"
                         "It comes from the Hugging Face hub, or from a folder.") from None


class Model:
    def __init__(self, name: str) -> None:
        self.name = name
        with downloading(name):
            self.tokenizer = AutoTokenizer.from_pretrained(name)
            self.network = AutoModel.from_pretrained(name).to(PRECISION)
        self.dimensions = self.network.config.hidden_size

    def batches(self, texts: Sequence[str]) -> Iterator[np.ndarray]:
        """Places of texts of about one length, with progress shown if there are many."""
        by_length = np.argsort([len(text) for text in texts])
        for start in range(0, len(texts), BATCH):
            yield by_length[start:start + BATCH]
            if len(texts) > BATCH:
                done = min(start + BATCH, len(texts))
                print(f"\r{self.name}: {done:,} of {len(texts):,}",
                      end="\n" if done == len(texts) else "", flush=True)

    def token_states(self, tokens: Any) -> Any:
        return self.network(**tokens).last_hidden_state

    @torch.no_grad()
    def embed(self, texts: Sequence[str]) -> np.ndarray:
        """The mean of each text's token vectors, with length 1."""
        vectors = np.empty((len(texts), self.dimensions), np.float32)
        for batch in self.batches(texts):
            tokens = self.tokenizer([texts[at] for at in batch], padding=True, truncation=True,
                                    max_length=MOST_TOKENS, return_tensors="pt")
            states = self.token_states(tokens).float()
            sums = (states * tokens["attention_mask"][..., None]).sum(dim=1)
            vectors[batch] = torch.nn.functional.normalize(sums).numpy()
        return vectors


class WideModel(Model):
    """Gives the last layer's feed-forward units, which stand in for a larger model's output."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.dimensions = self.network.config.intermediate_size
        self.network.encoder.layer[-1].intermediate.register_forward_hook(self.keep_units)

    def keep_units(self, _module: object, _inputs: object, units: Any) -> None:
        self.units = units

    def token_states(self, tokens: Any) -> Any:
        self.network(**tokens)
        return self.units


class Colbert(Model):
    """A vector for each token (Santhanam and others, 2022)."""

    def __init__(self) -> None:
        super().__init__(COLBERT)
        with downloading(COLBERT), \
                safe_open(hf_hub_download(COLBERT, "model.safetensors"), "pt") as weights:
            self.projection = weights.get_tensor("linear.weight").T
        self.punctuation = self.tokenizer.convert_tokens_to_ids(list(string.punctuation))

    @torch.no_grad()
    def embed_tokens(self, texts: Sequence[str], queries: bool) -> np.ndarray:
        """An array of matrices. A query is padded with masks, and a row loses its punctuation."""
        lists = np.empty(len(texts), object)
        marker = self.tokenizer.convert_tokens_to_ids("[unused0]" if queries else "[unused1]")
        for batch in self.batches(texts):
            tokens = self.tokenizer([f". {texts[at]}" for at in batch], padding="max_length",
                                    max_length=QUERY_TOKENS if queries else MOST_TOKENS,
                                    truncation=True, return_tensors="pt")
            ids, real = tokens["input_ids"], tokens["attention_mask"].bool()
            ids[:, 1], ids[~real] = marker, self.tokenizer.mask_token_id
            states = self.network(**tokens).last_hidden_state.float() @ self.projection
            vectors = torch.nn.functional.normalize(states, dim=2).numpy()
            kept = (real.numpy() & ~np.isin(ids, self.punctuation)) | queries
            for row, at in enumerate(batch):
                lists[at] = vectors[row, kept[row]]
        return lists
