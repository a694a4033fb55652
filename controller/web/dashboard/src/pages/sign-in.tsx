import { call } from "../api";
import { submitting, useAction } from "../parts/action";
import { Notice } from "../parts/layout";

export function SignIn({ onDone }: { onDone: () => void }) {
  const { run, busy, refusal } = useAction();
  return (
    <main class="lone">
      <form
        class="card"
        onSubmit={submitting((fields) => run(() => call("/login", fields).then(onDone)))}
      >
        <span class="brand">
          <img src="/static/icon.svg" alt="" /> headrace
        </span>
        <h1>Sign in</h1>
        {location.search.includes("code=") && (
          <Notice tone="low">That link has been used, or has expired.</Notice>
        )}
        <label>
          Name{" "}
          <input
            name="name"
            autocomplete="username"
            autocapitalize="none"
            maxLength={64}
            required
          />
        </label>
        <label>
          Password{" "}
          <input name="password" type="password" autocomplete="current-password" required />
        </label>
        {refusal}
        <button class="primary" aria-busy={busy}>
          Sign in
        </button>
        <p class="caption">
          No password yet? Open the link that the controller printed when it started.
        </p>
      </form>
    </main>
  );
}
