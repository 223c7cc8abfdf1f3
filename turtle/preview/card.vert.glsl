// A rectangle of the target, given by two corners from -1 to 1.

uniform vec4 corners;
out vec2 local;

void main() {
    local = vec2(gl_VertexID & 1, gl_VertexID >> 1 & 1);
    gl_Position = vec4(mix(corners.xy, corners.zw, local), 0, 1);
}
