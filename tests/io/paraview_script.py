"""For ParaView's Python: report on each result file given, as JSON beside it, and render it."""

import json
import sys

from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy

for path in sys.argv[1:]:
    reader = simple.OpenDataFile(path)
    times = list(getattr(reader, "TimestepValues", None) or [])
    sized = simple.CellSize(Input=reader)
    sized.UpdatePipeline(times[-1] if times else None)
    grid = servermanager.Fetch(sized)
    arrays = {
        data.GetArrayName(k): vtk_to_numpy(data.GetArray(k)).tolist()
        for data in (grid.GetPointData(), grid.GetCellData())
        for k in range(data.GetNumberOfArrays())
    }
    report = {"times": times, "arrays": arrays}
    shown, colour = reader, ("POINTS", "u")
    if "stress" in arrays:
        stress = reader.CellData["stress"]
        report["stress_names"] = [stress.GetComponentName(k) for k in range(stress.GetNumberOfComponents())]
        shown = simple.WarpByVector(Input=reader, Vectors=["POINTS", "displacement"], ScaleFactor=5)
        colour = ("CELLS", "von_mises")
    with open(path + ".json", "w") as file:  # noqa: PTH123
        json.dump(report, file)
    if colour[1] in arrays:
        view = simple.CreateView("RenderView", ViewSize=[900, 560])
        simple.GetTimeKeeper().Time = view.ViewTime = times[-1] if times else 0
        display = simple.Show(shown, view)
        simple.ColorBy(display, colour)
        display.RescaleTransferFunctionToDataRange(False, True)
        display.SetScalarBarVisibility(view, True)
        simple.ResetCamera(view)
        if any(arrays.get("Volume", [])):
            view.GetActiveCamera().Azimuth(-30)
            view.GetActiveCamera().Elevation(-35)
        else:
            view.GetActiveCamera().Zoom(1.25)
        simple.SaveScreenshot(path + ".png", view)
        simple.Delete(view)
