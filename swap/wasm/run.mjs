// Runs this folder's program: node run.mjs FILE [WORKERS]
// With workers, the file must have been built with atomics and import a shared memory.

import { once } from "node:events";
import { readFileSync, writeSync } from "node:fs";
import { Worker, isMainThread, workerData } from "node:worker_threads";

const STACK_BYTES = 1 << 20;
// In pages of 64 KB. The maximum is the `--max-memory` of scripts/check-wasm.
const SHARED_MEMORY = { initial: 64, maximum: 1024, shared: true };

function instantiate(module, memory) {
  const idle = new Int32Array(new SharedArrayBuffer(4));
  const host = {
    pause: () => Atomics.wait(idle, 0, 0, 1),
    report(text, length) {
      const bytes = new Uint8Array((memory ?? exports.memory).buffer, text, length);
      writeSync(2, `${Buffer.from(bytes)}\n`);
    },
  };
  const { exports } = new WebAssembly.Instance(module, { host, env: { memory } });
  return exports;
}

async function main(file, workers) {
  const module = new WebAssembly.Module(readFileSync(file));
  const memory = workers ? new WebAssembly.Memory(SHARED_MEMORY) : undefined;
  const program = instantiate(module, memory);
  const spawn = (_, thread) => {
    const stack = program.reserve(STACK_BYTES, 16) + STACK_BYTES;
    const locals = program.reserve(program.__tls_size.value, program.__tls_align.value);
    const workerData = { module, memory, stack, locals, thread, workers };
    return once(new Worker(new URL(import.meta.url), { workerData }), "exit");
  };

  program.start();
  if (workers) {
    await Promise.all(Array.from({ length: workers }, spawn));
  } else {
    program.work(0, 1);
  }
  program.finish(workers || 1);
}

function work({ module, memory, stack, locals, thread, workers }) {
  const program = instantiate(module, memory);
  program.__stack_pointer.value = stack;
  program.__wasm_init_tls(locals);
  program.work(thread, workers);
}

if (isMainThread) {
  await main(process.argv[2], Number(process.argv[3] ?? 0));
} else {
  work(workerData);
}
