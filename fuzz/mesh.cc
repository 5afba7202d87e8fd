// OBJ, STL, COLLADA, glTF, VTK and MSH, told apart by how the input begins.
#include "io/meshes/mesh_file.h"
#include "target.h"

void dexplan::read_input(std::string_view bytes) {
  const char* name = "input.stl";
  if (bytes.starts_with('#')) name = "input.obj";
  if (bytes.starts_with("# vtk")) name = "input.vtk";
  if (bytes.size() > 3 && bytes[0] != 0 && bytes[3] == 0) name = "input.msh";  // A small count.
  if (bytes.starts_with('<')) name = "input.dae";
  if (bytes.starts_with('{') || bytes.starts_with("glTF")) name = "input.gltf";
  parse_mesh(bytes, std::filesystem::path(kSeedFolder) / name);
}
