# %% [markdown]
# ### A misprint
# The paper's sum lacks a square.

# %%
study.headline(f"The squares sum to {(table['deviation'] ** 2).sum():.1e}.")
