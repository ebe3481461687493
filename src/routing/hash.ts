/** FNV-1a with MurmurHash3's finalizer, which makes every bit usable. It does not resist chosen collisions. */
export function hashText(text: string, start = 0, seed = 0x811c9dc5): number {
  let hash = seed | 0;
  for (let i = start; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}
