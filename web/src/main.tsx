import { render } from "preact";
import { App } from "./shell/app.js";
import "@fontsource-variable/inter/wght.css";
import "uplot/dist/uPlot.min.css";
import "./styles/theme.css";
import "./styles/base.css";
import "./styles/shell.css";
import "./styles/controls.css";
import "./styles/panels.css";
import "./styles/tables.css";
import "./styles/charts.css";
import "./styles/column-chart.css";
import "./styles/pages.css";
import "./styles/records.css";
import "./styles/print.css";

render(<App />, document.getElementById("app")!);
