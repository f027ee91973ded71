import { defineConfig } from "vite";

export default defineConfig({
  // Relative addresses, so that the dashboard also works under a reverse proxy's path.
  base: "./",
  build: {
    outDir: "../dist/web",
    emptyOutDir: true,
    // The Content-Security-Policy allows no data: URLs.
    assetsInlineLimit: 0,
    modulePreload: false,
    reportCompressedSize: false,
    license: { fileName: "licenses.txt" },
  },
  server: { proxy: { "/api": { target: "http://127.0.0.1:4170", changeOrigin: false } } },
});
