// Lays a quad over each rod, needle or blade; RODS, NEEDLES or BLADES is defined.
// There are no vertex arrays: a vertex works out from its number which shape of which copy it is.

uniform samplerBuffer shapes, colours, transforms;
uniform isamplerBuffer trees;  // for each: its first instance, first shape, shapes, first copy
uniform int tree_count, bundle, quads, quads_per_shape, slices, slice, first_mark;
uniform mat4 view;
uniform vec3 canvas;  // width, height and the reach of the depth buffer
uniform vec3 sun;
uniform vec3 style;  // the needles' lean and width, and the least radius

out vec2 local;
flat out vec4 form;
flat out vec3 colour, light;
flat out vec3 ends;
flat out int mark;

ivec4 tree_of(int instance) {
    int low = 0, high = tree_count;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        if (texelFetch(trees, middle).x <= instance) low = middle; else high = middle;
    }
    return texelFetch(trees, low);
}

vec3 rod_corner(vec3 a, vec3 b, float radius_a, float radius_b, vec2 corner) {
    vec3 axis = b - a;
    float seen = length(axis.xy), cover = 2.0 * max(radius_a, radius_b);
    vec2 along = seen > 1e-4 ? axis.xy / seen : vec2(1, 0), across = vec2(-along.y, along.x);
    form = vec4(max(radius_a, 0.5), max(radius_b, 0.5), max(seen, 1e-4), cover);
    ends = vec3(a.z, b.z, cover > 3.0 ? seen * seen / (axis.z * axis.z + 1e-6) : 0.0);
    light = vec3(dot(sun.xy, along), dot(sun.xy, across), sun.z);
    float reach = max(form.x, form.y);
    local = vec2(mix(-form.x, seen + form.y, corner.x), (2.0 * corner.y - 1.0) * reach);
    return vec3(a.xy + local.x * along + local.y * across, mix(a.z, b.z, corner.x));
}

void main() {
    gl_Position = vec4(2, 2, 2, 1);  // out of sight, for a quad that is not needed
    int quad = (gl_InstanceID * bundle + gl_VertexID / 4) * slices + slice;
    if (quad >= quads) return;
    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1 & 1);
    int instance = quad / quads_per_shape;
    ivec4 tree = tree_of(instance);
    int shape = tree.y + (instance - tree.x) % tree.z, copy = tree.w + (instance - tree.x) / tree.z;
    mat4 placed = view * transpose(mat4(
        texelFetch(transforms, 3 * copy), texelFetch(transforms, 3 * copy + 1),
        texelFetch(transforms, 3 * copy + 2), vec4(0, 0, 0, 1)));
    float scale = length(view[0].xyz);
    vec4 base = texelFetch(shapes, POINTS * shape), tip = texelFetch(shapes, POINTS * shape + 1);
    vec3 a = (placed * vec4(base.xyz, 1)).xyz, b = (placed * vec4(tip.xyz, 1)).xyz;
    colour = texelFetch(colours, shape).rgb;
    mark = first_mark + instance;

#if defined(RODS)
    float radius = base.w * scale;
    radius = max(radius, min(style.z * scale + 2.5 * radius, 0.5));  // twigs are drawn bolder
    vec3 point = rod_corner(a, b, radius, tip.w * scale, corner);
#elif defined(NEEDLES)
    uint key = uint(shape * 613 + copy * 1000003);
    int number = quad % quads_per_shape;
    float reach = base.w * scale, area = tip.w * scale * scale;
    float needle = reach * sqrt(1.0 + style.x * style.x);
    float widened = min(area / ((needle + 0.8) * quads_per_shape), 0.3 * needle + 1.5);
    float width = max(max(style.y * needle, 1.0), widened);
    int count = min(int(area / (width * (needle + 0.8)) + chance(key)), quads_per_shape);
    if (number >= count) return;
    float luck = chance(key + uint(31 * number + 1));
    float turn = 2.399963 * float(number + int(key % 97u)) + luck;
    // The spiral is fixed to the shoot, so that it stands still while the camera moves.
    vec3 heading = normalize(tip.xyz - base.xyz + vec3(0, 0, 1e-9));
    vec3 side = normalize(cross(heading, abs(heading.z) < 0.9 ? vec3(0, 0, 1) : vec3(1, 0, 0)));
    vec3 outwards = cos(turn) * side + sin(turn) * cross(heading, side);
    vec3 foot = mix(a, b, (number + luck) / count);
    vec3 along = mat3(placed) * (outwards + style.x * (0.7 + 0.6 * luck) * heading) * base.w;
    colour *= 0.7 + 0.3 * luck + 0.3 * dot(along, sun) / needle;
    vec3 point = rod_corner(foot, foot + along, 0.6 * width, 0.3 * width, corner);
#else
    vec3 across = mat3(placed) * texelFetch(shapes, POINTS * shape + 2).xyz;
    vec3 normal = normalize(cross(b - a, across) + vec3(0, 0, 1e-20));
    float facing = dot(normal, sun);
    form = vec4(base.w, 0.25 + (facing * normal.z < 0.0 ? 0.45 : 0.75) * abs(facing), 0, 0);
    local = corner;
    vec3 point = mix(a, b, corner.x) + (corner.y - 0.5) * across;
#endif
    gl_Position = vec4(2.0 * point.xy / canvas.xy - 1.0, -point.z / canvas.z, 1);
}
