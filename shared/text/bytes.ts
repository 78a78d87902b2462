/** As systemd writes a size: `512B`, `1.5K`, `97.2M`. */
export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return power === 0 ? `${bytes}B` : `${(bytes / 1024 ** power).toFixed(1)}${"BKMGT"[power]}`;
}
