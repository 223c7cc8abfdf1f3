// Cuts each shape out of its quad. Ink is a colour, and how squarely the sample faces the sun.

uniform sampler2DArray stencils;
uniform vec3 canvas;
uniform int silhouette;

in vec2 local;
flat in vec4 form;  // rod: two radii, seen length, cover; blade: stencil, sunlight
flat in vec3 colour, light;
flat in vec3 ends;  // z of base and tip, and how flat the base is pressed
flat in int mark;

layout(location = 0) out vec4 ink;
layout(location = 1) out int marks;

void main() {
#if defined(BLADES)
    vec2 stencil = textureLod(stencils, vec3(local, form.x), 0.0).rg;
    if (stencil.g < 0.5) discard;
    ink = vec4(colour * stencil.r, form.y);
#else
    float t = clamp(local.x / form.z, 0.0, 1.0), radius = mix(form.x, form.y, t);
    vec2 off = vec2(local.x - t * form.z, local.y);
    float inside = radius * radius - dot(off, off) - ends.z * min(local.x, 0.0) * min(local.x, 0.0);
    float luck = chance(uint(mark * 613) + uint(gl_FragCoord.y) * 7919u + uint(gl_FragCoord.x));
    if (inside < 0.0 || luck > form.w) discard;
    vec3 normal = vec3(off, sqrt(inside)) / radius;
    float facing = form.w > 1.5 ? dot(normal, light) : 0.6;
    ink = vec4(colour * (0.72 + 0.28 * normal.z), clamp(0.2 + 0.8 * facing, 0.0, 1.0));
    gl_FragDepth = to_depth(mix(ends.x, ends.y, t) + normal.z * radius, canvas.z);
#endif
    if (silhouette == 1) ink = vec4(1);
    marks = mark;
}
