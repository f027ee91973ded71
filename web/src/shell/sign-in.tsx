import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { ApiError, hasToken, request, setToken } from "../api/client.js";
import { useAction } from "../api/use-action.js";
import { Checkbox, focusField, TextField } from "../components/fields.js";
import { Notice } from "../components/states.js";
import { sentence } from "../format.js";

export function SignIn({ onSignIn }: { onSignIn: () => void }): VNode {
  const [expired] = useState(hasToken);
  const [text, setText] = useState("");
  const [remembered, setRemembered] = useState(false);
  const { busy, error, run } = useAction();

  useEffect(() => {
    setToken(null);
    focusField("token");
  }, []);

  async function signIn(): Promise<void> {
    const token = text.trim();
    // Anything else cannot travel in a header.
    if (!/^[ -~]+$/.test(token)) throw new ApiError("not a token", 401);
    await request("overview", { token });
    setToken(token, remembered);
    onSignIn();
  }

  return (
    <main class="sign-in">
      <form
        class="card"
        onSubmit={(event) => {
          event.preventDefault();
          run(signIn);
        }}
      >
        <img src="favicon.svg" alt="" width={40} height={40} />
        <div>
          <h1>Sign in to tcrtp</h1>
          <p class="muted">
            Use <code>admin.token</code> from this concentrator's configuration, or <code>admin.readToken</code> to only
            watch.
          </p>
        </div>
        {expired && !error && (
          <Notice tone="warn" title="You were signed out">
            The concentrator no longer accepts your token.
          </Notice>
        )}
        <TextField
          name="token"
          label="Token"
          password
          value={text}
          onChange={setText}
          error={error && (error.status === 401 ? "That is not this concentrator's token." : sentence(error.message))}
        />
        <Checkbox label="Stay signed in on this device" checked={remembered} onChange={setRemembered} />
        <button class="button primary" aria-busy={busy}>
          Sign in
        </button>
      </form>
    </main>
  );
}
