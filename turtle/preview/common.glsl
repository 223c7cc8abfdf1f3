// Put before every shader. The shaders follow turtle/raster.py, so that the window shows what a
// picture will. Positions are in samples: x to the right, y down, z towards the viewer.

// A number from 0 to 1 that looks random and depends only on the key.
float chance(uint key) {
    key = key * 747796405u + 2891336453u;
    key = (key >> 15 ^ key) * 1597334677u;
    return float((key >> 14 ^ key) & 0xFFFFFFu) / 16777216.0;
}

// The depth buffer holds 0 at z = reach and 1 at z = -reach.
float to_depth(float z, float reach) { return 0.5 - 0.5 * z / reach; }
float from_depth(float depth, float reach) { return (1.0 - 2.0 * depth) * reach; }
