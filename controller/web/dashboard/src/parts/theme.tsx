import { Icon } from "./icon";

const KEY = "headrace-theme";
const system = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = () => (system.matches ? "dark" : "light");

export function applyTheme() {
  document.documentElement.dataset.theme = localStorage.getItem(KEY) ?? systemTheme();
  dispatchEvent(new Event("themechange"));
}
system.addEventListener("change", applyTheme);

function flip() {
  const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  // Back at the system's own theme, follow the system again.
  if (theme === systemTheme()) localStorage.removeItem(KEY);
  else localStorage.setItem(KEY, theme);
  applyTheme();
}

export const ThemeSwitch = () => (
  <button class="plain square" aria-label="Switch between light and dark" onClick={flip}>
    <Icon name="theme" />
  </button>
);
