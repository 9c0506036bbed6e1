"""What a spec can list under `observables`, each with its own error bar."""
